package daemon

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/status"
)

// health answers probes. An agent is ready from the moment that it first reaches
// the broker, and stays so: one without a broker still guards its charger, and a restart would not help it.
type health struct {
	ready atomic.Bool
	// aliveAt is when the agent's event loop last ran.
	aliveAt atomic.Pointer[time.Time]
}

// stuckAfter is how long one turn of the event loop may take.
const stuckAfter = time.Minute

func (h *health) markAlive() { h.aliveAt.Store(new(time.Now())) }

// markIdle says that no agent is running, so that the lack of markAlive calls is no fault.
func (h *health) markIdle() { h.aliveAt.Store(nil) }

func (h *health) observeStatus(s status.Status) {
	if !slices.ContainsFunc(s.Conditions, func(c status.Condition) bool { return c.Type == "NoBroker" }) {
		h.ready.Store(true)
	}
}

func (h *health) handler() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if last := h.aliveAt.Load(); last != nil && time.Since(*last) > stuckAfter {
			http.Error(w, "the agent's event loop has stopped", http.StatusServiceUnavailable)
		}
	})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !h.ready.Load() {
			http.Error(w, "the agent has not reached the broker yet", http.StatusServiceUnavailable)
		}
	})
	return mux
}

func serve(ctx context.Context, address string, handler http.Handler) (io.Closer, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 5 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends with Close
	return server, nil
}
