package ocpp

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/device/ocpp/listener"
)

// Ports holds a process's listeners. Chargers with the same address share one, which tells them
// apart by identity, and stays open until the last of them has left.
type Ports struct {
	log *slog.Logger

	mu   sync.Mutex
	open map[string]*port // by address
}

// NewPorts returns Ports that log the connections that are no charger's.
func NewPorts(log *slog.Logger) *Ports { return &Ports{log: log, open: map[string]*port{}} }

// serve gives a handler its charger's requests at an address, until ctx ends or the listener fails.
func (ps *Ports) serve(ctx context.Context, address string, h *Handler) error {
	p, err := ps.join(address, h)
	if err != nil {
		return err
	}
	defer ps.leave(address, p, h)
	select {
	case <-ctx.Done():
		return nil
	case <-p.done:
		return p.err
	}
}

func (ps *Ports) join(address string, h *Handler) (*port, error) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p := ps.open[address]; p != nil {
		return p, p.add(h)
	}
	p, err := openPort(address, h, ps.log)
	if err == nil {
		ps.open[address] = p
	}
	return p, err
}

func (ps *Ports) leave(address string, p *port, h *Handler) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p.remove(h) == 0 {
		delete(ps.open, address)
		p.stop()
		<-p.done
	}
}

// port is one listener, and the chargers that it serves.
type port struct {
	// keyPair is the same for all of its chargers, since the handshake comes before the identity.
	keyPair    keyPairFiles
	log        *slog.Logger
	refusalLog *rate.Sometimes

	stop context.CancelFunc
	done chan struct{}
	// err is why the listener ended. It may be read once done is closed.
	err error

	mu       sync.RWMutex
	handlers map[string]*Handler // by identity
}

func openPort(address string, first *Handler, log *slog.Logger) (*port, error) {
	ctx, stop := context.WithCancel(context.Background())
	tcp, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		stop()
		return nil, err
	}
	p := &port{
		keyPair: first.keyPairFiles(), log: log, refusalLog: listener.NewSparseLog(),
		stop: stop, done: make(chan struct{}), handlers: map[string]*Handler{first.config.Identity: first},
	}
	var secure *tls.Config
	if p.keyPair.given() {
		secure = listener.TLSConfig(p.currentTLS)
	}
	go func() {
		defer close(p.done)
		p.err = listener.Serve(ctx, tcp, secure, p, log)
	}()
	return p, nil
}

func (p *port) add(h *Handler) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.handlers[h.config.Identity] != nil:
		return fmt.Errorf("port %d already serves a charger with this identity", h.config.Port)
	case h.keyPairFiles() != p.keyPair:
		return fmt.Errorf("port %d already serves chargers with another tlsSecret", h.config.Port)
	}
	p.handlers[h.config.Identity] = h
	return nil
}

func (p *port) remove(h *Handler) (left int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.handlers, h.config.Identity)
	return len(p.handlers)
}

func (p *port) currentTLS() (listener.TLS, error) {
	certificate, err := p.keyPair.load()
	t := listener.TLS{Certificate: certificate}
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, h := range p.handlers {
		t.AskForCertificate = t.AskForCertificate || h.config.ClientCA != ""
		t.AllowRSAKeyExchange = t.AllowRSAKeyExchange || h.config.AllowRSAKeyExchange
	}
	return t, err
}

func (p *port) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	identity := listener.Identity(r)
	p.mu.RLock()
	h := p.handlers[identity]
	p.mu.RUnlock()
	if h != nil {
		h.ServeHTTP(w, r)
		return
	}
	http.NotFound(w, r)
	p.refusalLog.Do(func() {
		p.log.Warn("refused a connection", "from", r.RemoteAddr, "error", fmt.Sprintf("no charger here has the identity %.64q", identity))
	})
}
