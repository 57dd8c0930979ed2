package ocpp

import (
	"context"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// simulated runs a test on a simulated clock, so that it can wait for minutes. Its rig has pipes for sockets.
func simulated(t *testing.T, test func(*testing.T)) {
	t.Helper()
	t.Parallel()
	synctest.Test(t, test)
}

// inBothVersions runs a test for OCPP 1.6 and for 2.0.1.
func inBothVersions(t *testing.T, test func(t *testing.T, v201 bool)) {
	t.Helper()
	t.Parallel()
	t.Run("1.6", func(t *testing.T) { test(t, false) })
	t.Run("2.0.1", func(t *testing.T) { test(t, true) })
}

func simulatedInBothVersions(t *testing.T, test func(t *testing.T, v201 bool)) {
	t.Helper()
	inBothVersions(t, func(t *testing.T, v201 bool) { simulated(t, func(t *testing.T) { test(t, v201) }) })
}

// pipes is a net.Listener with no network.
type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
}

func (p pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p pipes) Close() error {
	close(p.closed)
	return nil
}

func (pipes) Addr() net.Addr { return &net.TCPAddr{} }

func newPipedRig(t *testing.T, edits ...func(*Options)) *rig {
	t.Helper()
	r := &rig{t: t, options: rigOptions(t), pipes: make(chan net.Conn)}
	for _, edit := range edits {
		edit(&r.options)
	}
	r.start()
	return r
}

func (r *rig) servePipes(h *Handler) (stop func()) {
	server := &http.Server{Handler: h}
	return devicetest.Go(r.t, func(ctx context.Context) error {
		context.AfterFunc(ctx, func() { _ = server.Close() })
		_ = server.Serve(pipes{r.pipes, make(chan struct{})}) // It ends only by Close.
		h.Close()
		return nil
	})
}

// piped returns a way for a wallbox with some faults to reach the rig.
func (r *rig) piped(faults wallbox.Raw) wallbox.Dial {
	faults.Connect = func() (net.Conn, error) {
		near, far := net.Pipe()
		select {
		case r.pipes <- far:
			return near, nil
		case <-time.After(time.Second):
			return nil, net.ErrClosed
		}
	}
	return faults.Dial
}
