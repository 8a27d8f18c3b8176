package controlplane

import (
	"encoding/json"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pi2-aqm/pi2/controlplane/internal/metrics"
	"github.com/pi2-aqm/pi2/controlplane/internal/supervisor"
)

// Handler serves five read-only routes. The last three answer 200, or else 503 with the reasons.
//
//	/metrics   Prometheus metrics
//	/status    Status, as JSON
//	/healthz   Run is in progress
//	/readyz    every switch is primary or standby, with no critical Problem
//	/primaryz  every switch is primary, so routing controllers are served here
func (c *Controller) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metrics.Handler(c.Collector()))
	mux.Handle("GET /healthz", c.check(func(supervisor.Condition) error { return nil }))
	mux.Handle("GET /readyz", c.check(supervisor.Condition.Ready))
	mux.Handle("GET /primaryz", c.check(supervisor.Condition.Leading))
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(c.Status()) // It fails only if the client has gone.
	})
	return mux
}

func (c *Controller) check(test func(supervisor.Condition) error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := c.obstacles(test); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write([]byte("ok\n"))
	}
}

// Collector returns the controller's metrics, for a registry of the caller's. A scrape contacts no switch.
func (c *Controller) Collector() prometheus.Collector {
	return metrics.Collector(func() metrics.Source {
		now := c.setup.Load()
		return metrics.Source{Switches: now.supervisors, Certificates: now.certificates, ReloadRefused: c.reloadRefused.Load()}
	})
}
