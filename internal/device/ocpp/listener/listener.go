// Package listener takes chargers' connections on a port, for an agent or for the gateway.
//
// No connection can hold up another: each is read at a bounded rate, and those that have not
// been admitted yet are bounded in number and in time.
package listener

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"path"
	"time"

	"golang.org/x/time/rate"
)

const handshakeTimeout = 10 * time.Second

// Serve runs a handler on a TCP listener until ctx ends. It leaves open WebSockets to the handler.
// With secure, the port speaks TLS.
func Serve(ctx context.Context, tcp net.Listener, secure *tls.Config, handler http.Handler, log *slog.Logger) error {
	var listener net.Listener = &boundedListener{Listener: tcp}
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	server := &http.Server{
		Handler:        handler,
		ReadTimeout:    handshakeTimeout,
		WriteTimeout:   handshakeTimeout,
		MaxHeaderBytes: 8 << 10,
		// A charger that fails the TLS handshake shows up only here.
		ErrorLog:    slog.NewLogLogger(&sparseHandler{Handler: log.Handler(), sometimes: NewSparseLog()}, slog.LevelWarn),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
	}
	server.SetKeepAlivesEnabled(false)
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Identity returns the identity that a request claims: the end of its path.
func Identity(r *http.Request) string { return path.Base(r.URL.Path) }

// Admit marks a request's connection as a charger's, and returns its socket. That is nil unless [Serve] took the request.
//
// Closing the connection then resets it. Otherwise the kernel could deliver a limit long after
// the socket, or the process, has gone.
func Admit(r *http.Request) *net.TCPConn {
	c, _ := r.Context().Value(connKey{}).(net.Conn)
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	bounded, ok := c.(*boundedConn)
	if !ok {
		return nil
	}
	bounded.listener.forget(bounded)
	tcp, ok := bounded.Conn.(*net.TCPConn)
	if ok {
		_ = tcp.SetLinger(0)
	}
	return tcp
}

type connKey struct{}

// NewSparseLog returns a limit for log lines that anyone on the network can cause.
func NewSparseLog() *rate.Sometimes { return &rate.Sometimes{First: 20, Interval: 10 * time.Second} }

type sparseHandler struct {
	slog.Handler

	sometimes *rate.Sometimes
}

func (h *sparseHandler) Handle(ctx context.Context, r slog.Record) (err error) {
	h.sometimes.Do(func() { err = h.Handler.Handle(ctx, r) })
	return err
}
