package v16

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// This file implements setup.Charger. Purposes, units and keys are spelt as in OCPP 1.6, and are sent as they are.

// maxTagBytes is the longest idTag that a charger must take.
const maxTagBytes = 20

func (l *link) Version() string { return rpc.Version16 }

func (l *link) SetProfile(p station.Profile, t rpc.Timeouts) (bool, error) {
	answer, err := rpc.Call[payload.Status](l.conn, "SetChargingProfile", setProfile{p.Connector, profileOf(p)}, t)
	return answer.Status == accepted, err
}

func profileOf(p station.Profile) profile {
	s, kind := payload.ScheduleOf(p)
	return profile{ID: p.ID, Transaction: numberOf(p.Transaction), StackLevel: p.StackLevel, Purpose: p.Purpose, Kind: kind, Schedule: s}
}

func (l *link) ClearProfiles(f station.Filter, t rpc.Timeouts) (bool, error) {
	answer, err := rpc.Call[payload.Status](l.conn, "ClearChargingProfile", clearProfile(f), t)
	return answer.Status == accepted, err
}

func (l *link) Composite(connector int, wantUnit string, span time.Duration) (station.Composite, error) {
	answer, err := rpc.Call[compositeAnswer](l.conn, "GetCompositeSchedule", getComposite{connector, int(span.Seconds()), wantUnit}, payload.ShortTimeouts)
	if err != nil {
		return station.Composite{}, err
	}
	return answer.Schedule.Composite(answer.Status)
}

func (l *link) RequestStart(connector int, card station.Card) error {
	if len(card.ID) > maxTagBytes {
		return fmt.Errorf("a card's id has at most %d bytes in OCPP 1.6", maxTagBytes)
	}
	return payload.Command(l.conn, "RemoteStartTransaction", remoteStart{connector, card.ID}, accepted)
}

func (l *link) RequestStop(id station.TransactionID) error {
	number := numberOf(id)
	if number == nil {
		return errors.New("the transaction is not one of OCPP 1.6")
	}
	return payload.Command(l.conn, "RemoteStopTransaction", remoteStop{*number}, accepted)
}

func (l *link) Unlock(connector int) error {
	return payload.Command(l.conn, "UnlockConnector", unlock{connector}, "Unlocked")
}

// Reset is a soft one, which ends transactions in good order.
func (l *link) Reset() error {
	l.setBootAskedAt(time.Time{})
	return payload.Command(l.conn, "Reset", reset{"Soft"}, accepted)
}

func (l *link) Abort(cause error) { l.conn.Abort(cause) }

func (l *link) Keys() []setup.Key {
	return []setup.Key{setup.KeyUnits, setup.KeyStackLevel, setup.KeyPeriods, setup.KeyConnectors, setup.KeyFeatures, setup.KeyMeasurands, setup.KeyInterval}
}

func (l *link) ReadSettings(keys []setup.Key, t rpc.Timeouts) (setup.Settings, error) {
	answer, err := rpc.Call[configurationAnswer](l.conn, "GetConfiguration", getConfiguration{keys}, t)
	if err != nil {
		return nil, err
	}
	return l.settingsOf(answer), nil
}

func (l *link) settingsOf(answer configurationAnswer) setup.Settings {
	settings := setup.Settings{}
	for _, key := range l.Keys() {
		for _, unknown := range answer.Unknown {
			if strings.EqualFold(unknown, string(key)) {
				settings[key] = nil
			}
		}
		for _, s := range answer.Settings {
			if strings.EqualFold(s.Key, string(key)) {
				settings[key] = new(string(s.Value))
			}
		}
	}
	return settings
}

func (l *link) ChangeSetting(key setup.Key, value string) bool {
	answer, _ := rpc.Call[payload.Status](l.conn, "ChangeConfiguration", setting{string(key), payload.Text(value)}, payload.ShortTimeouts)
	return payload.Stored(answer.Status)
}

func (l *link) Trigger(m setup.Message, connector int) error {
	request := triggerMessage{Message: string(m)}
	if connector > 0 {
		request.Connector = &connector
	}
	if m == setup.Boot {
		l.setBootAskedAt(time.Now())
	}
	return payload.Expect(l.conn, "TriggerMessage", request, accepted, setup.TriggerTimeouts)
}

func idOf(number int) station.TransactionID { return station.TransactionID(strconv.Itoa(number)) }

// numberOf returns nil for an id that OCPP 1.6 cannot carry, such as the empty one.
func numberOf(id station.TransactionID) *int {
	number, err := strconv.Atoi(string(id))
	if err != nil {
		return nil
	}
	return &number
}
