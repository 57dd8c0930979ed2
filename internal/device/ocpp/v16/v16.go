// Package v16 speaks OCPP 1.6J to a charger. It reports the charger's calls to a [station.Station],
// passes them on to the back end, and sends the station's own calls as a [station.Link].
package v16

import (
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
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
func (CentralSystem) Subprotocol() string { return rpc.Version16 }

// Serve runs a connection in the place of any other, and returns why it ended.
func (c CentralSystem) Serve(conn *rpc.Conn) error {
	l := c.newLink(conn)
	return l.keeper.Serve(conn, l.answer)
}

// link is one connection from the charger, and a setup.Charger.
type link struct {
	conn    *rpc.Conn
	station *station.Station
	backend *backend.Backend // nil without one
	keeper  *setup.Keeper

	mu sync.Mutex
	// bootAskedAt is when the charger was asked for a BootNotification that it has yet to send.
	bootAskedAt time.Time
}

func (c CentralSystem) newLink(conn *rpc.Conn) *link {
	l := &link{conn: conn, station: c.Station, backend: c.Backend}
	l.keeper = setup.NewKeeper(c.Station, l, c.Backend != nil)
	return l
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
