package listener

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

// pipeListener accepts a connection from whichever host is set.
type pipeListener struct {
	net.Listener

	host string
	// client is the other end of the latest connection.
	client net.Conn
}

type pipeConn struct {
	net.Conn

	host string
}

func (c pipeConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(c.host)} }

func (l *pipeListener) Accept() (net.Conn, error) {
	server, client := net.Pipe()
	l.client = client
	return pipeConn{server, l.host}, nil
}

func TestAHostWithManySilentConnectionsLosesOnlyItsOwn(t *testing.T) {
	pipes := new(pipeListener)
	l := &boundedListener{Listener: pipes}
	accept := func(host string) net.Conn {
		pipes.host = host
		conn, _ := l.Accept()
		return conn
	}
	isOpen := func(c net.Conn) bool { return c.SetDeadline(time.Time{}) == nil }

	slow, admitted, oldest := accept("192.0.2.1"), accept("192.0.2.2"), accept("192.0.2.2")
	l.forget(admitted.(*boundedConn))
	var newest net.Conn
	for range 3 * maxPending {
		newest = accept("192.0.2.2")
	}
	if !isOpen(slow) || !isOpen(admitted) || isOpen(oldest) || !isOpen(newest) || len(l.pending) != maxPending {
		t.Errorf("open: another host's %t, admitted %t, oldest %t, newest %t; %d pending",
			isOpen(slow), isOpen(admitted), isOpen(oldest), isOpen(newest), len(l.pending))
	}
}

func TestAConnectionIsReadAtABoundedRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pipes := new(pipeListener)
		conn, _ := (&boundedListener{Listener: pipes}).Accept()
		go func() {
			_, _ = pipes.client.Write(make([]byte, bytesInBurst+10*bytesPerSecond))
			_ = pipes.client.Close()
		}()
		began := time.Now()
		if _, err := io.ReadAll(conn); err != nil || time.Since(began).Round(time.Second) != 10*time.Second {
			t.Errorf("reading took %v of made-up time: %v", time.Since(began), err)
		}
	})
}
