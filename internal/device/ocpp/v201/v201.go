// Package v201 speaks OCPP 2.0.1 to a charger. It reports the charger's calls to a [station.Station],
// passes them on to the back end, and sends the station's own calls as a [station.Link].
//
// A station's connector is an EVSE here. An EVSE may have several sockets, and serves one car at a time.
package v201

import (
	"sync"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// CentralSystem serves one charger's OCPP 2.0.1 connections.
type CentralSystem struct {
	Station *station.Station
	// Backend is nil without one.
	Backend *backend.Backend
}

// Subprotocol is the name by which a charger asks for OCPP 2.0.1.
func (CentralSystem) Subprotocol() string { return rpc.Version201 }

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
	// sockets holds the last status of each socket, by EVSE and then by connectorId.
	sockets map[int]map[int]socketStatus
	// listings holds our requests for the charger's profiles that are still open, by request id.
	listings map[int]*listing
	// searched holds the places that have been searched for another system's profile.
	searched map[place]bool
}

func (c CentralSystem) newLink(conn *rpc.Conn) *link {
	l := &link{
		conn: conn, station: c.Station, backend: c.Backend,
		sockets: map[int]map[int]socketStatus{}, listings: map[int]*listing{}, searched: map[place]bool{},
	}
	l.keeper = setup.NewKeeper(c.Station, l, c.Backend != nil)
	return l
}
