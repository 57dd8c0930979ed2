package daemon

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/handover"
	"gamenet.dev/gamenet/internal/status"
)

// Monitor serves the probes and metrics of a process's agents. It is safe for concurrent use.
type Monitor struct {
	// handover is nil unless the agent has been moved from another node.
	handover http.Handler

	mu     sync.Mutex
	agents []*Watched
}

// Watched is one agent of a Monitor.
type Watched struct {
	health health
	gauges Agent
}

// markIdle says that the agent has stopped, and may start again.
func (w *Watched) markIdle() {
	w.health.markIdle()
	w.gauges.Forget()
}

// Watch adds an agent, by setting the hooks of its options. An OnStatus that is there already is still called.
func (m *Monitor) Watch(options *agent.Options) *Watched {
	w, next := new(Watched), options.OnStatus
	options.OnAlive, options.OnConfig = w.health.markAlive, w.gauges.Configure
	options.OnStatus = func(s status.Status) {
		w.health.observeStatus(s)
		w.gauges.Observe(s)
		if next != nil {
			next(s)
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.agents = append(m.agents, w)
	return w
}

// Remove forgets an agent that has ended.
func (m *Monitor) Remove(w *Watched) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.agents = slices.DeleteFunc(m.agents, func(other *Watched) bool { return other == w })
}

func (m *Monitor) watched() []*Watched {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.agents)
}

// Describe implements prometheus.Collector. It describes nothing, as the metrics come and go.
func (m *Monitor) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Monitor) Collect(out chan<- prometheus.Metric) {
	for _, w := range m.watched() {
		w.gauges.Collect(out)
	}
}

func (m *Monitor) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if slices.ContainsFunc(m.watched(), func(a *Watched) bool { return a.health.stuck() }) {
			http.Error(w, "an agent's event loop has stopped", http.StatusServiceUnavailable)
		}
	})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if all := m.watched(); len(all) == 0 || slices.ContainsFunc(all, func(a *Watched) bool { return !a.health.ready.Load() }) {
			http.Error(w, "an agent has not reached the broker yet", http.StatusServiceUnavailable)
		}
	})
	mux.Handle("GET /metrics", metricsHandler(m))
	if m.handover != nil {
		mux.Handle("POST "+handover.Path, m.handover)
	}
	return mux
}

// Serve answers /healthz, /readyz and /metrics at an address, until it is closed.
func (m *Monitor) Serve(ctx context.Context, address string) (io.Closer, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: m.handler(), ReadHeaderTimeout: 5 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends with Close
	return server, nil
}
