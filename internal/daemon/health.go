package daemon

import (
	"context"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/status"
)

// health answers probes. An agent is ready from the moment that it first reaches
// the broker, and stays so: one without a broker still guards its charger, and a restart would not help it.
type health struct {
	ready atomic.Bool
}

func (h *health) hear(s status.Status) {
	if s.State != status.Connecting {
		h.ready.Store(true)
	}
}

func (h *health) handler() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !h.ready.Load() {
			http.Error(w, "the agent has not reached the broker yet", http.StatusServiceUnavailable)
		}
	})
	return mux
}

func serve(ctx context.Context, address string, handler http.Handler) (stop func() error, err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 5 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends with stop
	return server.Close, nil
}
