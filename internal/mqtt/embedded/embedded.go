// Package embedded runs an MQTT broker inside the process, for
// commands that need no broker of their own.
package embedded

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"

	mochi "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/hooks/auth"
)

// bufferBytes lets one system call carry a round's messages.
const bufferBytes = 16 << 10

// Broker takes any client that can reach it.
type Broker struct {
	server   *mochi.Server
	listener net.Listener
	stop     context.CancelFunc
	serving  sync.WaitGroup
	closing  sync.Once
}

// Start listens on a free loopback port.
func Start() (*Broker, error) { return StartAt("127.0.0.1:0") }

// StartAt listens at HOST:PORT.
func StartAt(address string) (*Broker, error) {
	server := mochi.New(&mochi.Options{
		Logger:                   slog.New(slog.DiscardHandler),
		ClientNetReadBufferSize:  bufferBytes,
		ClientNetWriteBufferSize: bufferBytes,
	})
	if err := server.AddHook(new(auth.AllowHook), nil); err != nil {
		return nil, fmt.Errorf("start the embedded broker: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		stop()
		return nil, fmt.Errorf("start the embedded broker: %w", err)
	}
	b := &Broker{server: server, listener: listener, stop: stop}
	b.serving.Go(func() { b.accept(ctx) })
	return b, nil
}

// accept stands in for mochi's listeners, whose Close can deadlock with a
// client that is leaving. Go sets TCP_NODELAY on every accepted socket.
func (b *Broker) accept(ctx context.Context) {
	for {
		conn, err := b.listener.Accept()
		if err != nil {
			return
		}
		b.serving.Go(func() {
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			_ = b.server.EstablishConnection("loopback", conn) // It says only how the client left.
		})
	}
}

// URL is the address for clients on this machine.
func (b *Broker) URL() string {
	address := b.address()
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "mqtt://" + address.String()
}

// OnLoopback reports whether only this machine can reach the broker.
func (b *Broker) OnLoopback() bool { return b.address().IP.IsLoopback() }

func (b *Broker) address() net.TCPAddr { return *b.listener.Addr().(*net.TCPAddr) }

// Close drops every client and stops the broker.
func (b *Broker) Close() {
	b.closing.Do(func() {
		_ = b.listener.Close()
		b.stop()
		b.serving.Wait()
		_ = b.server.Close() // It cannot fail.
	})
}
