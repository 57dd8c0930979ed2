// Command ocpp-gateway leads the chargers of a cluster to their agents. The chart runs it.
package main

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/gateway"
)

func main() {
	options := gateway.Options{Interval: time.Second, Logger: slog.New(slog.NewTextHandler(os.Stderr, nil))}
	flag.StringVar(&options.Dir, "routes", "/etc/gamenet", "the `folder` with the routes that the operator writes")
	flag.StringVar(&options.ListenHost, "ocpp-host", "", "the `host` on which to wait for chargers (default: every interface)")
	probes := flag.String("probes", fmt.Sprint(":", gateway.ProbesPort), "the `address` of /healthz and /readyz")
	flag.Parse()
	if err := run(options, *probes); err != nil {
		fmt.Fprintln(os.Stderr, "ocpp-gateway:", err)
		os.Exit(1)
	}
}

func run(options gateway.Options, probesAddress string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// It stays ready: a fault in a later table must not take away the chargers that it still serves.
	var ready atomic.Bool
	options.OnReady = func() { ready.Store(true) }
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !ready.Load() {
			http.Error(w, "the routes are not served yet", http.StatusServiceUnavailable)
		}
	})
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", probesAddress)
	if err != nil {
		return fmt.Errorf("--probes: %w", err)
	}
	probes := &http.Server{Handler: mux, ReadHeaderTimeout: 5 * time.Second, IdleTimeout: time.Minute}
	defer probes.Close()
	go func() { _ = probes.Serve(listener) }() // It ends with Close.
	gateway.Run(ctx, options)
	return nil
}
