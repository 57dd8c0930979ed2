// Package gateway gives the chargers of a cluster one address. It finds each charger's agent by
// port and identity, and passes WebSocket messages both ways. It reads no OCPP and keeps no state,
// so any number of gateways can run side by side.
//
// An agent promises that a write takes effect within 20 s or never. An ordinary proxy breaks that
// promise, as it delivers whatever it holds, however late. See [tunnel] for how this one keeps it.
package gateway

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/device/ocpp/listener"
)

// Options set up a gateway.
type Options struct {
	// Dir holds the TableFile, plain or packed. Without that file nothing is served.
	Dir string
	// Interval is how often Dir is read.
	Interval time.Duration
	// ListenHost is empty for every interface.
	ListenHost string
	// OnReady, if set, is called each time that the whole table is being served.
	OnReady func()
	Logger  *slog.Logger
}

type gateway struct {
	Options

	// ctx ends every connection.
	ctx     context.Context
	running sync.WaitGroup

	// table is the file that wanted comes from.
	table  []byte
	wanted map[int]*portRoutes
	open   map[int]*port
}

// Run serves chargers until ctx ends. It keeps its last good table while the file is faulty.
func Run(ctx context.Context, o Options) {
	g := &gateway{Options: o, ctx: ctx, open: map[int]*port{}}
	defer g.running.Wait()
	var lastProblem string
	for {
		switch err := g.sync(); {
		case err == nil:
			lastProblem = ""
			if o.OnReady != nil {
				o.OnReady()
			}
		case err.Error() != lastProblem:
			lastProblem = err.Error()
			o.Logger.Error("the routes are not up to date", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(o.Interval):
		}
	}
}

// sync makes the open ports those of the table. A connection outlives its route: its agent ends it.
func (g *gateway) sync() error {
	err := g.readTable()
	for number, p := range g.open {
		routes := g.wanted[number]
		if routes == nil || (routes.tls == nil) != (p.routes.Load().tls == nil) || p.ended() {
			p.stop()
			<-p.done
			delete(g.open, number)
		} else {
			p.routes.Store(routes)
		}
	}
	for number, routes := range g.wanted {
		if g.open[number] != nil {
			continue
		}
		if failed := g.listen(number, routes); failed != nil {
			err = failed
		}
	}
	return err
}

func (g *gateway) readTable() error {
	files, err := fileset.Read(g.Dir)
	if err != nil {
		return err
	}
	// A file that has gone is being made anew, and the routes are still right meanwhile.
	data, exists := files[TableFile]
	if !exists || bytes.Equal(data, g.table) {
		return nil
	}
	table, err := ParseTable(data)
	if err != nil {
		return fmt.Errorf("%s: %w", TableFile, err)
	}
	g.wanted, err = table.byPort()
	g.table = data
	g.Logger.Info("read the routes", "networks", len(table.Sites), "ports", len(g.wanted))
	return err
}

// port is one listener.
type port struct {
	gateway    *gateway
	routes     atomic.Pointer[portRoutes]
	refusalLog *rate.Sometimes
	stop       context.CancelFunc
	done       chan struct{}
}

func (g *gateway) listen(number int, routes *portRoutes) error {
	tcp, err := new(net.ListenConfig).Listen(g.ctx, "tcp", net.JoinHostPort(g.ListenHost, strconv.Itoa(number)))
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(g.ctx)
	p := &port{gateway: g, refusalLog: listener.NewSparseLog(), stop: stop, done: make(chan struct{})}
	p.routes.Store(routes)
	var secure *tls.Config
	if routes.tls != nil {
		secure = listener.TLSConfig(func() (listener.TLS, error) { return *p.routes.Load().tls, nil })
	}
	g.open[number] = p
	g.running.Go(func() {
		defer close(p.done)
		if err := listener.Serve(ctx, tcp, secure, p, g.Logger); err != nil {
			g.Logger.Error("a port has failed", "port", number, "error", err)
		}
	})
	return nil
}

func (p *port) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}
