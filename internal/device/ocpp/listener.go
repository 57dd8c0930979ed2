package ocpp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"
)

const handshakeTimeout = 10 * time.Second

// serveHTTP runs a handler on a listener until ctx ends. It leaves open WebSockets to the handler.
func serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:        handler,
		ReadTimeout:    handshakeTimeout,
		WriteTimeout:   handshakeTimeout,
		MaxHeaderBytes: 8 << 10,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelDebug),
		ConnContext:    ConnContext,
	}
	server.SetKeepAlivesEnabled(false)
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Server) listen(ctx context.Context) (net.Listener, error) {
	// Secrets are read again at each connect. Reading them now turns a mistake into an error at the start.
	if _, err := s.handler.password(); err != nil {
		return nil, err
	}
	secure := s.config.TLSCert != ""
	if secure {
		if _, err := s.certificate(nil); err != nil {
			return nil, err
		}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(s.listenHost, strconv.Itoa(s.config.Port)))
	if err != nil || !secure {
		return listener, err
	}
	return tls.NewListener(listener, &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: s.certificate}), nil
}

func (s *Server) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(s.config.TLSCert.In(s.secretsDir), s.config.TLSKey.In(s.secretsDir))
	if err != nil {
		return nil, fmt.Errorf("certificate %s: %w", s.config.TLSCert, err)
	}
	return &pair, nil
}
