package ocpp

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// passThrough is the station as its back end sees it.
type passThrough struct{ *Station }

func (s passThrough) Command(action string, payload json.RawMessage) rpc.Reply {
	var change setting
	if action == "ChangeConfiguration" && json.Unmarshal(payload, &change) == nil && strings.EqualFold(change.Key, keyInterval) {
		if seconds, _ := strconv.Atoi(change.Value); !oftenEnough(seconds) {
			return rpc.Result(statusAnswer{"Rejected"})
		}
	}
	var asked triggerMessage
	s.mu.Lock()
	l := s.link
	if strings.HasSuffix(action, "TriggerMessage") && json.Unmarshal(payload, &asked) == nil && asked.Message == "BootNotification" {
		s.bootAskedAt = time.Now()
	} else if action == "Reset" {
		s.bootAskedAt = time.Time{}
	}
	s.mu.Unlock()
	if l == nil {
		return rpc.Fail(rpc.GenericError, errOffline.Error())
	}
	answer, err := rpc.Call[json.RawMessage](l.Conn, action, payload, rpc.Timeouts{Send: 10 * time.Second, Answer: 30 * time.Second})
	if strings.EqualFold(change.Key, keyMeasurands) {
		signal(l.reconfigured)
	}
	if refusal, refused := errors.AsType[*rpc.Error](err); refused {
		return rpc.Reply{Err: refusal}
	}
	if err != nil {
		return rpc.Fail(rpc.GenericError, err.Error())
	}
	return rpc.Reply{Payload: answer}
}

func (s passThrough) Disowned(transaction int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.disowned = append(s.disowned[max(0, len(s.disowned)-keptStarts):], transaction)
}
