package v201

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// This file has the calls of a setup.Charger that concern neither profiles nor variables.

type requestStart struct {
	EVSE  int     `json:"evseId"`
	ID    int     `json:"remoteStartId"`
	Token idToken `json:"idToken"`
}

type requestStop struct {
	Transaction string `json:"transactionId"`
}

type unlock struct {
	EVSE   int `json:"evseId"`
	Socket int `json:"connectorId"`
}

type reset struct {
	Type string `json:"type"`
}

type triggerMessage struct {
	Message string `json:"requestedMessage"`
	EVSE    *evse  `json:"evse,omitempty"`
}

type getComposite struct {
	EVSE    int    `json:"evseId"`
	Seconds int    `json:"duration"`
	Unit    string `json:"chargingRateUnit"`
}

type compositeAnswer struct {
	Status   string           `json:"status"`
	Schedule payload.Schedule `json:"schedule"`
}

// newRequestID is random, so that it differs from those of an earlier run, and of the back end.
func newRequestID() int { return 1 + rand.IntN(math.MaxInt32-1) }

func (l *link) Version() string { return rpc.Version201 }

func (l *link) Abort(cause error) { l.conn.Abort(cause) }

func (l *link) Composite(connector int, wantUnit string, span time.Duration) (station.Composite, error) {
	answer, err := rpc.Call[compositeAnswer](l.conn, "GetCompositeSchedule", getComposite{connector, int(span.Seconds()), wantUnit}, payload.ShortTimeouts)
	if err != nil {
		return station.Composite{}, err
	}
	return answer.Schedule.Composite(answer.Status)
}

func (l *link) RequestStart(connector int, card station.Card) error {
	token := idToken{payload.Text(card.ID), cmp.Or(card.Kind, "Central")}
	return payload.Command(l.conn, "RequestStartTransaction", requestStart{connector, newRequestID(), token}, accepted)
}

func (l *link) RequestStop(id station.TransactionID) error {
	return payload.Command(l.conn, "RequestStopTransaction", requestStop{string(id)}, accepted)
}

func (l *link) Unlock(connector int) error {
	_, socket := l.evseStatus(connector)
	return payload.Command(l.conn, "UnlockConnector", unlock{connector, socket}, "Unlocked")
}

func (l *link) Reset() error { return payload.Command(l.conn, "Reset", reset{"Immediate"}, accepted) }

func (l *link) Trigger(m setup.Message, connector int) error {
	ask := func(message string, e *evse) error {
		return payload.Expect(l.conn, "TriggerMessage", triggerMessage{message, e}, accepted, setup.TriggerTimeouts)
	}
	var e *evse
	if connector > 0 {
		e = &evse{ID: payload.Integer(connector)}
	}
	switch {
	case m == setup.Samples && ask("TransactionEvent", e) == nil: // It has the state and the currents, where a transaction is open.
		return nil
	case m == setup.Status && e != nil:
		// Only a request for the whole charger brings the sockets whose numbers we do not know.
		if ask(string(m), nil) == nil {
			return nil
		}
		e.Socket = 1
	}
	return ask(string(m), e)
}
