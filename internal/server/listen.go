package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/server/auth"
)

// maxBodyBytes is far above any form or call.
const maxBodyBytes = 16 << 10

// ErrNeedsTLS is an address beyond loopback on which passwords would travel in the clear.
var ErrNeedsTLS = errors.New("passwords and drivers' links would cross the network in the clear: give --tls-cert and --tls-key, or put a proxy with TLS in front and give --behind-proxy")

// listen checks how the server is to be reached, and returns its listener and its address for people.
func listen(ctx context.Context, o *Options) (net.Listener, string, error) {
	o.Front.URL = strings.TrimSuffix(o.Front.URL, "/")
	if u, err := url.Parse(o.Front.URL); o.Front.URL != "" && (err != nil || u.Host == "" || o.Front.URL != "http://"+u.Host && o.Front.URL != "https://"+u.Host) {
		return nil, "", fmt.Errorf("--url %q is not an address without a path, such as https://charging.example.org", o.Front.URL)
	}
	var config *tls.Config
	if o.CertFile != "" || o.KeyFile != "" {
		certificate := &certificate{certFile: o.CertFile, keyFile: o.KeyFile}
		if _, err := certificate.get(nil); err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config = &tls.Config{GetCertificate: certificate.get, MinVersion: tls.VersionTLS12}
	}
	// A bare port is one of loopback.
	if !strings.Contains(o.Listen, ":") {
		o.Listen = "127.0.0.1:" + o.Listen
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.Listen)
	if err != nil {
		return nil, "", err
	}
	address, _ := listener.Addr().(*net.TCPAddr)
	if config == nil && !o.Front.BehindProxy && !address.IP.IsLoopback() {
		return nil, "", errors.Join(fmt.Errorf("on %s, %w", o.Listen, ErrNeedsTLS), listener.Close())
	}
	public := url.URL{Scheme: "http", Host: address.String()}
	if address.IP.IsUnspecified() {
		public.Host = fmt.Sprint("localhost:", address.Port)
	}
	if config != nil {
		listener, public.Scheme = tls.NewListener(listener, config), "https"
	}
	if o.Front.URL != "" {
		return listener, o.Front.URL, nil
	}
	return listener, public.String(), nil
}

// certificate reads its files again once the first has changed, so that a renewal needs no restart.
type certificate struct {
	certFile, keyFile string

	mu       sync.Mutex
	pair     *tls.Certificate
	modified time.Time
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	info, err := os.Stat(c.certFile)
	if err == nil && !info.ModTime().Equal(c.modified) {
		var pair tls.Certificate
		pair, err = tls.LoadX509KeyPair(c.certFile, c.keyFile)
		if err == nil {
			c.pair, c.modified = &pair, info.ModTime()
		}
	}
	// Halfway through a renewal, the old pair still serves.
	if c.pair != nil {
		return c.pair, nil
	}
	return nil, err
}

// guard does for every request what must not depend on its handler.
func guard(next http.Handler, front auth.Front) http.Handler {
	// A whole house may share one address, with a page open on each phone.
	requests := auth.NewLimiter(500, 20*time.Millisecond)
	// It refuses a form that a browser sends from another site.
	origins := http.NewCrossOriginProtection()
	if front.URL != "" {
		_ = origins.AddTrustedOrigin(front.URL) // listen has checked it.
	}
	next = http.MaxBytesHandler(origins.Handler(next), maxBodyBytes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		// Drivers' addresses hold secrets.
		header.Set("Referrer-Policy", "same-origin")
		header.Set("X-Robots-Tag", "noindex")
		header.Set("Cache-Control", "no-store")
		if !requests.Allow(time.Now(), front.Client(r)) {
			header.Set("Retry-After", "1")
			header.Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusTooManyRequests)
			fmt.Fprintln(w, `{"error":"this address has sent too many requests"}`)
			return
		}
		next.ServeHTTP(w, r)
	})
}
