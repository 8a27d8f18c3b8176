package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Handler serves a collector's metrics with those of the process. Scrapes share the
// processor with the ticks, so only a few may run at once, and each is paced.
func Handler(collector prometheus.Collector) http.HandlerFunc {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	handler := promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4, ErrorHandling: promhttp.ContinueOnError})
	return func(w http.ResponseWriter, request *http.Request) {
		handler.ServeHTTP(&pacedWriter{ResponseWriter: w}, request)
	}
}

// pacer limits a scrape to about half a core, by sleeping 1 ms after each 1 ms of work. A scrape of 1,000
// ports takes half a second of CPU time.
type pacer struct{ restedAt time.Time }

func (p *pacer) rest() {
	if time.Since(p.restedAt) > time.Millisecond {
		time.Sleep(time.Millisecond)
		p.restedAt = time.Now()
	}
}

type pacedWriter struct {
	http.ResponseWriter
	pacer
}

func (w *pacedWriter) Write(data []byte) (int, error) {
	w.rest()
	return w.ResponseWriter.Write(data)
}
