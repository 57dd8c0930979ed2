package v16

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
)

// Forward sends a back end's command to the charger, unless it would slow the measurements down.
func (l *link) Forward(action string, data json.RawMessage) rpc.Reply {
	var change setting
	if action == "ChangeConfiguration" && json.Unmarshal(data, &change) == nil && strings.EqualFold(change.Key, string(setup.KeyInterval)) {
		if seconds, _ := strconv.Atoi(string(change.Value)); !setup.OftenEnough(seconds) {
			return rpc.Result(payload.Status{Status: "Rejected"})
		}
	}
	var asked triggerMessage
	if strings.HasSuffix(action, "TriggerMessage") && json.Unmarshal(data, &asked) == nil && asked.Message == string(setup.Boot) {
		l.setBootAskedAt(time.Now())
	} else if action == "Reset" {
		l.setBootAskedAt(time.Time{})
	}
	reply := payload.Forward(l.conn, action, data)
	if strings.EqualFold(change.Key, string(setup.KeyMeasurands)) {
		l.keeper.MeteringChanged()
	}
	return reply
}
