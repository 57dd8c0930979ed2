package wallbox

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/remotetrigger"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/smartcharging"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"
)

func verdict(ok bool, otherwise string) json.RawMessage {
	if ok {
		otherwise = "Accepted"
	}
	return encode(map[string]string{"status": otherwise})
}

// Violated implements Peer.
func (w *Wallbox) Violated(what string) {
	w.locked(func() { w.violations = append(w.violations, what) })
}

// Answer implements Peer.
func (w *Wallbox) Answer(action string, payload json.RawMessage) (answer json.RawMessage) {
	w.locked(func() {
		w.received = append(w.received, Call{action, payload})
		answer = w.answer(action, payload)
	})
	return answer
}

func (w *Wallbox) answer(action string, payload json.RawMessage) json.RawMessage {
	switch action {
	case "SetChargingProfile":
		return verdict(w.setProfile(decode[smartcharging.SetChargingProfileRequest](payload)), "Rejected")
	case "ClearChargingProfile":
		return verdict(w.clearProfiles(decode[smartcharging.ClearChargingProfileRequest](payload)), "Unknown")
	case "GetCompositeSchedule":
		r := decode[smartcharging.GetCompositeScheduleRequest](payload)
		period := types.NewChargingSchedulePeriod(0, w.limitA(r.ConnectorId, time.Now()))
		return encode(smartcharging.GetCompositeScheduleConfirmation{
			Status: "Accepted", ChargingSchedule: types.NewChargingSchedule(types.ChargingRateUnitAmperes, period),
		})
	case "GetConfiguration":
		var answer core.GetConfigurationConfirmation
		for _, key := range slices.Sorted(maps.Keys(w.settings)) {
			answer.ConfigurationKey = append(answer.ConfigurationKey, core.ConfigurationKey{Key: key, Value: new(w.settings[key])})
		}
		return encode(answer)
	case "ChangeConfiguration":
		r := decode[core.ChangeConfigurationRequest](payload)
		w.settings[r.Key] = r.Value
		return verdict(true, "")
	case "TriggerMessage":
		return verdict(w.trigger(decode[remotetrigger.TriggerMessageRequest](payload)), "NotImplemented")
	case "RemoteStartTransaction":
		r := decode[core.RemoteStartTransactionRequest](payload)
		c := &w.connectors[*r.ConnectorId]
		possible := c.carA != nil && c.transaction == nil
		if possible {
			w.start(*r.ConnectorId, r.IdTag)
		}
		return verdict(possible, "Rejected")
	case "RemoteStopTransaction":
		id := decode[core.RemoteStopTransactionRequest](payload).TransactionId
		number := slices.IndexFunc(w.connectors, func(c connector) bool { return c.transaction != nil && c.transaction.id == id })
		if number > 0 {
			w.stop(number, core.ReasonRemote)
			w.setStatus(number, core.ChargePointStatusFinishing)
		}
		return verdict(number > 0, "Rejected")
	case "ClearCache", "DataTransfer", "Reset":
		return verdict(true, "")
	}
	return nil
}

func (w *Wallbox) trigger(r remotetrigger.TriggerMessageRequest) bool {
	switch {
	case w.NoTriggers:
		return false
	case r.RequestedMessage == "BootNotification":
		w.mustBoot = true
	case r.RequestedMessage == "StatusNotification" && r.ConnectorId != nil:
		w.setStatus(*r.ConnectorId, w.connectors[*r.ConnectorId].status)
	case r.RequestedMessage == "MeterValues" && r.ConnectorId != nil:
		w.sample(*r.ConnectorId)
	default:
		return false
	}
	return true
}
