package v16

import (
	"errors"
	"strconv"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// This file implements station.Link. The station's purposes and units are spelt as in OCPP 1.6, and are sent as they are.

func (l *link) SetProfile(p station.Profile, t rpc.Timeouts) (bool, error) {
	answer, err := rpc.Call[statusAnswer](l.conn, "SetChargingProfile", setProfile{p.Connector, profileOf(p)}, t)
	return answer.Status == accepted, err
}

func profileOf(p station.Profile) profile {
	s := schedule{Start: stampOf(p.Start), Unit: p.Unit}
	for _, next := range p.Periods {
		s.Periods = append(s.Periods, period(next))
	}
	return profile{ID: p.ID, Transaction: numberOf(p.Transaction), StackLevel: p.StackLevel, Purpose: p.Purpose, Kind: "Absolute", Schedule: s}
}

func (l *link) ClearProfile(id int, t rpc.Timeouts) error {
	_, err := rpc.Call[statusAnswer](l.conn, "ClearChargingProfile", clearProfile{ID: &id}, t)
	return err
}

func (l *link) ClearStackLevel(connector int, purpose string, level int, t rpc.Timeouts) error {
	_, err := rpc.Call[statusAnswer](l.conn, "ClearChargingProfile", clearProfile{Connector: &connector, Purpose: purpose, StackLevel: &level}, t)
	return err
}

func (l *link) CompositeLimit(connector int, wantUnit string) (float64, string, error) {
	answer, err := rpc.Call[compositeAnswer](l.conn, "GetCompositeSchedule", getComposite{connector, 60, wantUnit}, shortTimeouts)
	if err != nil {
		return 0, "", err
	}
	if answer.Status != accepted || len(answer.Schedule.Periods) == 0 {
		return 0, "", errors.New("the charger does not say what its limit is")
	}
	return answer.Schedule.Periods[0].Limit, answer.Schedule.Unit, nil
}

func (l *link) RequestStart(connector int, tag string) {
	_, _ = rpc.Call[statusAnswer](l.conn, "RemoteStartTransaction", remoteStart{connector, tag}, shortTimeouts)
}

func (l *link) RequestStop(id station.TransactionID) {
	if number := numberOf(id); number != nil {
		_, _ = rpc.Call[statusAnswer](l.conn, "RemoteStopTransaction", remoteStop{*number}, shortTimeouts)
	}
}

func (l *link) Abort(cause error) { l.conn.Abort(cause) }

func idOf(number int) station.TransactionID { return station.TransactionID(strconv.Itoa(number)) }

// numberOf returns nil for an id that OCPP 1.6 cannot carry, such as the empty one.
func numberOf(id station.TransactionID) *int {
	number, err := strconv.Atoi(string(id))
	if err != nil {
		return nil
	}
	return &number
}
