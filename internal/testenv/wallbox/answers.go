package wallbox

import (
	"encoding/json"
	"maps"
	"math"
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
func (w *Wallbox) Answer(action string, payload json.RawMessage) json.RawMessage {
	call := Call{action, payload}
	w.locked(func() { w.received = append(w.received, call) })
	usual := func() json.RawMessage { return read(w, func() json.RawMessage { return w.answer(action, payload) }) }
	if w.Intercept != nil {
		return w.Intercept(call, usual)
	}
	return usual()
}

// composite returns the limits over the time that is asked for, in amperes.
func (w *Wallbox) composite(r smartcharging.GetCompositeScheduleRequest) *types.ChargingSchedule {
	s, now := types.NewChargingSchedule(types.ChargingRateUnitAmperes), time.Now()
	for second := range r.Duration {
		limitA := w.limitA(r.ConnectorId, now.Add(time.Duration(second)*time.Second))
		if second == 0 || limitA != s.ChargingSchedulePeriod[len(s.ChargingSchedulePeriod)-1].Limit {
			s.ChargingSchedulePeriod = append(s.ChargingSchedulePeriod, types.NewChargingSchedulePeriod(second, limitA))
		}
	}
	for i := range s.ChargingSchedulePeriod {
		s.ChargingSchedulePeriod[i].Limit = math.Round(s.ChargingSchedulePeriod[i].Limit) // Strict schemas want tenths.
	}
	return s
}

func (w *Wallbox) answer(action string, payload json.RawMessage) json.RawMessage {
	switch action {
	case "SetChargingProfile":
		return verdict(w.setProfile(decode[smartcharging.SetChargingProfileRequest](payload)), "Rejected")
	case "ClearChargingProfile":
		return verdict(w.clearProfiles(decode[smartcharging.ClearChargingProfileRequest](payload)), "Unknown")
	case "GetCompositeSchedule":
		r := decode[smartcharging.GetCompositeScheduleRequest](payload)
		return encode(smartcharging.GetCompositeScheduleConfirmation{Status: "Accepted", ChargingSchedule: w.composite(r)})
	case "GetConfiguration":
		var answer core.GetConfigurationConfirmation
		keys := decode[core.GetConfigurationRequest](payload).Key
		if len(keys) == 0 {
			keys = slices.Sorted(maps.Keys(w.settings))
		}
		for _, key := range keys {
			if value := w.settings[key]; value != "" {
				answer.ConfigurationKey = append(answer.ConfigurationKey, core.ConfigurationKey{Key: key, Value: &value})
			} else {
				answer.UnknownKey = append(answer.UnknownKey, key)
			}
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
	case "UnlockConnector":
		return encode(map[string]string{"status": "Unlocked"})
	case "ClearCache", "DataTransfer", "Reset", "SendLocalList", "DeleteCertificate":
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
	case r.RequestedMessage == "Heartbeat":
		w.send("Heartbeat", json.RawMessage("{}"), nil)
	case r.RequestedMessage == "StatusNotification" || r.RequestedMessage == "MeterValues":
		for number := 1; number < len(w.connectors); number++ {
			switch {
			case r.ConnectorId != nil && *r.ConnectorId != number:
			case r.RequestedMessage == "MeterValues":
				w.sample(number)
			default:
				w.setStatus(number, w.connectors[number].status)
			}
		}
	default:
		return false
	}
	return true
}
