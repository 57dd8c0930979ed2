package v16

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// PassThrough sends a back end's commands to a station's charger. It is a backend.Charger.
type PassThrough struct{ Station *station.Station }

// Command implements backend.Charger.
func (p PassThrough) Command(action string, payload json.RawMessage) rpc.Reply {
	var change setting
	if action == "ChangeConfiguration" && json.Unmarshal(payload, &change) == nil && strings.EqualFold(change.Key, keyInterval) {
		if seconds, _ := strconv.Atoi(change.Value); !oftenEnough(seconds) {
			return rpc.Result(statusAnswer{"Rejected"})
		}
	}
	l, connected := p.Station.Link().(*link)
	if !connected {
		return rpc.Fail(rpc.GenericError, station.ErrOffline.Error())
	}
	var asked triggerMessage
	if strings.HasSuffix(action, "TriggerMessage") && json.Unmarshal(payload, &asked) == nil && asked.Message == "BootNotification" {
		l.setBootAskedAt(time.Now())
	} else if action == "Reset" {
		l.setBootAskedAt(time.Time{})
	}
	answer, err := rpc.Call[json.RawMessage](l.conn, action, payload, rpc.Timeouts{Send: 10 * time.Second, Answer: 30 * time.Second})
	if strings.EqualFold(change.Key, keyMeasurands) {
		signal(l.measurandsChanged)
	}
	if refusal, refused := errors.AsType[*rpc.Error](err); refused {
		return rpc.Reply{Err: refusal}
	}
	if err != nil {
		return rpc.Fail(rpc.GenericError, err.Error())
	}
	return rpc.Reply{Payload: answer}
}

// TransactionRefused implements backend.Charger.
func (p PassThrough) TransactionRefused(transaction int) { p.Station.OnRefused(idOf(transaction)) }
