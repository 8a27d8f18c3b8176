package controlplane

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"

	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// The metrics' two ways out: a registry of the caller's, and our own route. That writes the
// text itself, because a registry makes 100 kB of garbage a port, whose collection delays ticks.

// Collector returns the controller's metrics, for a registry of the caller's.
// A scrape reads Status, and never a switch.
func (c *Controller) Collector() prometheus.Collector { return collector{c} }

type collector struct{ controller *Controller }

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, m := range allMetrics {
		out <- m.desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	status := c.controller.Status()
	emit(&status, channelSink(out))
}

type channelSink chan<- prometheus.Metric

func (out channelSink) value(m *metric, labels labelValues, value float64) {
	out <- prometheus.MustNewConstMetric(m.desc, m.kind, value, labels[:len(m.labels)]...)
}

func (out channelSink) histogram(m *metric, labels labelValues, h *stats.Histogram) {
	below := make(map[float64]uint64, stats.Bins/2)
	sum := buckets(h, func(bin int, count uint64) { below[stats.BinStart(bin).Seconds()] = count })
	out <- prometheus.MustNewConstHistogram(m.desc, h.Count(), sum, below, labels[:len(m.labels)]...)
}

// buckets gives the count below every second bin, which halves the number of series.
func buckets(h *stats.Histogram, visit func(bin int, below uint64)) (sum float64) {
	var below uint64
	for bin := 2; bin < stats.Bins; bin += 2 {
		below += h.Counts[bin-2] + h.Counts[bin-1]
		visit(bin, below)
	}
	if h.Seconds == 0 {
		return h.Mean().Seconds() * float64(h.Count())
	}
	return h.Seconds
}

// scrapes serves the controller's metrics after the others.
func (c *Controller) scrapes(others prometheus.Gatherer) http.HandlerFunc {
	// Scrapes share the processor with the ticks, so only a few may run at once.
	running := make(chan struct{}, 4)
	return func(w http.ResponseWriter, request *http.Request) {
		select {
		case running <- struct{}{}:
			defer func() { <-running }()
		default:
			http.Error(w, "too many scrapes at once", http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", string(expfmt.NewFormat(expfmt.TypeTextPlain)))
		var body io.Writer = w
		if strings.Contains(request.Header.Get("Accept-Encoding"), "gzip") {
			w.Header().Set("Content-Encoding", "gzip")
			zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
			defer func() { _ = zipped.Close() }()
			body = zipped
		}
		// Writing fails only if the client has gone, and gathering leaves out just what failed.
		families, _ := others.Gather()
		for _, family := range families {
			_, _ = expfmt.MetricFamilyToText(body, family)
		}
		status := c.Status()
		writeText(bufio.NewWriterSize(body, 32<<10), &status)
	}
}

func writeText(out *bufio.Writer, status *Status) {
	text := &textSink{out: out}
	for _, text.wanted = range allMetrics {
		emit(status, text)
	}
	_ = out.Flush()
}

// textSink writes the samples of one family, since those must stand together.
type textSink struct {
	out             *bufio.Writer
	wanted, current *metric
	labels          []byte
}

var (
	escapeLabel = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	typeNames   = map[prometheus.ValueType]string{gauge: "gauge", counter: "counter", histogram: "histogram"}
	boundLabels = func() (labels [stats.Bins]string) {
		for bin := range labels {
			labels[bin] = fmt.Sprintf(`,le="%g"`, stats.BinStart(bin).Seconds())
		}
		return labels
	}()
)

func (t *textSink) begin(labels labelValues) {
	m := t.wanted
	if t.current != m {
		t.current = m
		_, _ = fmt.Fprintf(t.out, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", m.name, m.help, typeNames[m.kind])
	}
	t.labels = t.labels[:0]
	for _, i := range m.order {
		t.labels = append(append(append(t.labels, ','), m.labels[i]...), `="`...)
		t.labels = append(append(t.labels, escapeLabel.Replace(labels[i])...), '"')
	}
	t.labels[0] = '{'
}

func (t *textSink) line(suffix, bound string, value float64) {
	line := append(append(t.out.AvailableBuffer(), t.wanted.name...), suffix...)
	line = append(append(append(line, t.labels...), bound...), "} "...)
	_, _ = t.out.Write(append(strconv.AppendFloat(line, value, 'g', -1, 64), '\n'))
}

func (t *textSink) value(m *metric, labels labelValues, value float64) {
	if m == t.wanted {
		t.begin(labels)
		t.line("", "", value)
	}
}

func (t *textSink) histogram(m *metric, labels labelValues, h *stats.Histogram) {
	if m != t.wanted {
		return
	}
	t.begin(labels)
	sum := buckets(h, func(bin int, below uint64) { t.line("_bucket", boundLabels[bin], float64(below)) })
	t.line("_bucket", `,le="+Inf"`, float64(h.Count()))
	t.line("_sum", "", sum)
	t.line("_count", "", float64(h.Count()))
}
