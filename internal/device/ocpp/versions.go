package ocpp

import (
	"encoding/json"
	"slices"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// chooseVersion picks among the versions that a charger offers and we have, which are in the charger's order.
// A charger keeps the version that it had, since a transaction cannot move to another.
func (s *Server) chooseVersion(offered []string) (string, error) {
	preferred := s.station.Version()
	if preferred == "" && s.backend != nil {
		preferred = rpc.Version16 // Nearly every back end has it, and it is not yet known what this one has.
	}
	if slices.Contains(offered, preferred) {
		offered = append([]string{preferred}, offered...)
	}
	for _, version := range offered {
		if s.backend.Refusal(version) == nil {
			return version, nil
		}
	}
	return "", s.backend.Refusal(offered[0])
}

// passThrough is the charger as its back end sees it. It is a backend.Charger.
type passThrough struct{ station *station.Station }

// forwarder is a station.Link that takes a back end's commands.
type forwarder interface {
	station.Link
	Forward(action string, payload json.RawMessage) rpc.Reply
}

func (p passThrough) link(version string) (forwarder, bool) {
	l, connected := p.station.Link().(forwarder)
	return l, connected && l.Version() == version
}

func (p passThrough) Command(version, action string, payload json.RawMessage) rpc.Reply {
	l, connected := p.link(version)
	if !connected {
		return rpc.Fail(rpc.GenericError, station.ErrOffline.Error())
	}
	return l.Forward(action, payload)
}

func (p passThrough) TransactionRefused(id string) { p.station.OnRefused(station.TransactionID(id)) }

func (p passThrough) VersionRefused(version string, reason error) {
	if l, connected := p.link(version); connected {
		l.Abort(reason)
	}
}
