// Package v16 speaks OCPP 1.6J to a charger. It reports the charger's calls to a [station.Station],
// passes them on to the back end, and sends the station's own calls as a [station.Link].
package v16

import (
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// askedBootWithin is how long after we ask for a BootNotification one is taken as the answer, and not as a reboot.
const askedBootWithin = 10 * time.Second

// CentralSystem serves one charger's OCPP 1.6 connections.
type CentralSystem struct {
	Station *station.Station
	// Backend is nil without one.
	Backend *backend.Backend
}

// Subprotocol is the name by which a charger asks for OCPP 1.6.
func (CentralSystem) Subprotocol() string { return "ocpp1.6" }

// Serve runs a connection in the place of any other, and returns why it ended.
func (c CentralSystem) Serve(conn *rpc.Conn) error {
	l := c.newLink(conn)
	c.Station.Connect(l)
	var configuring sync.WaitGroup
	configuring.Go(l.keepConfigured)
	err := conn.Serve(l.handle)
	c.Station.Disconnect(l)
	configuring.Wait()
	return err
}

// link is one connection from the charger, and a station.Link.
type link struct {
	conn    *rpc.Conn
	station *station.Station
	backend *backend.Backend // nil without one

	// These wake keepConfigured: a call was answered, a reboot was, or the back end changed what the charger measures.
	answered, booted, measurandsChanged chan struct{}

	mu sync.Mutex
	// bootAskedAt is when the charger was asked for a BootNotification that it has yet to send.
	bootAskedAt time.Time
}

func (c CentralSystem) newLink(conn *rpc.Conn) *link {
	return &link{
		conn: conn, station: c.Station, backend: c.Backend,
		answered: make(chan struct{}, 1), booted: make(chan struct{}, 1), measurandsChanged: make(chan struct{}, 1),
	}
}

func (l *link) setBootAskedAt(t time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.bootAskedAt = t
}

// takeBootRequest reports whether a BootNotification was just asked for, and forgets the request.
func (l *link) takeBootRequest() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	asked := time.Since(l.bootAskedAt) < askedBootWithin
	l.bootAskedAt = time.Time{}
	return asked
}

// signal leaves a token in a channel of capacity one, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
