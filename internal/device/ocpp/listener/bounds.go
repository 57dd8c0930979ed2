package listener

import (
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxPending bounds the connections that have not been admitted, so that they cannot use up the process's files.
	maxPending = 256

	// A burst holds the largest OCPP frame twice.
	bytesPerSecond = 256 << 10
	bytesInBurst   = 2 << 20
	// maxReadBytes keeps each pause short, so that a closed connection is noticed soon.
	maxReadBytes = 32 << 10
)

type boundedListener struct {
	net.Listener

	mu sync.Mutex
	// pending are the connections that have not been admitted, the oldest first.
	pending []*boundedConn
}

func (l *boundedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	c := &boundedConn{Conn: conn, listener: l, host: host, pace: rate.NewLimiter(bytesPerSecond, bytesInBurst)}
	if evicted := l.add(c); evicted != nil {
		_ = evicted.Close()
	}
	return c, nil
}

// add returns the connection that must make room, if any: the oldest of the host that has the most.
func (l *boundedListener) add(c *boundedConn) *boundedConn {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending = append(l.pending, c)
	if len(l.pending) <= maxPending {
		return nil
	}
	perHost := map[string]int{}
	for _, p := range l.pending {
		perHost[p.host]++
	}
	return slices.MaxFunc(l.pending, func(a, b *boundedConn) int { return perHost[a.host] - perHost[b.host] })
}

func (l *boundedListener) forget(c *boundedConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending = slices.DeleteFunc(l.pending, func(p *boundedConn) bool { return p == c })
}

type boundedConn struct {
	net.Conn

	listener *boundedListener
	host     string
	pace     *rate.Limiter
}

func (c *boundedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p[:min(len(p), maxReadBytes)])
	time.Sleep(c.pace.ReserveN(time.Now(), n).Delay())
	return n, err
}

func (c *boundedConn) Close() error {
	c.listener.forget(c)
	return c.Conn.Close()
}
