package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/view/watch"
)

//go:embed live.js
var script string

// Serve shows the view as a page until ctx ends, and writes its URL to log. An address with no host is on loopback.
func Serve(ctx context.Context, address string, view func() *watch.View, log io.Writer) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return fmt.Errorf("--listen %q: %w", address, err)
	}
	fmt.Fprintf(log, "serving http://%s/\n", listener.Addr())
	handler := liveHandler(view)
	if isLoopback(listener.Addr().String()) {
		handler = loopbackOnly(handler)
	} else {
		fmt.Fprintln(log, "the page has no login: anyone who reaches it sees when cars come and go")
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 5 * time.Second, WriteTimeout: time.Minute, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func isLoopback(address string) bool {
	host := (&url.URL{Host: address}).Hostname()
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// loopbackOnly keeps out a web site that has pointed its own name at loopback.
func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isLoopback(r.Host) {
			http.Error(w, "this page answers only to localhost; give --listen a host to serve others", http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func liveHandler(view func() *watch.View) http.Handler {
	// The page is drawn at most once a second, however many look at it.
	var mu sync.Mutex
	var page []byte
	var drawn time.Time
	draw := func() ([]byte, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(drawn) >= time.Second {
			var text bytes.Buffer
			if err := templates.ExecuteTemplate(&text, "page", document{OfView(view()), true}); err != nil {
				return nil, err
			}
			page, drawn = text.Bytes(), time.Now()
		}
		return page, nil
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		text, err := draw()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = w.Write(text) // The browser has gone.
	})
	mux.HandleFunc("GET /live.js", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		_, _ = io.WriteString(w, script) // Likewise.
	})
	return mux
}
