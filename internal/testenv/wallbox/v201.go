package wallbox

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"
)

// This file makes a wallbox speak OCPP 2.0.1. It keeps its 1.6 model, and each message is put into the other version.
// Like MicroOcpp, it names the EVSE and the card only in a Started event.

// object is a JSON object of OCPP 2.0.1. The Wire's library holds it to the schema.
type object = map[string]any

// v201 is what a wallbox remembers in OCPP 2.0.1, from one connection to the next.
type v201 struct {
	box *Wallbox

	mu sync.Mutex
	// starts holds each transaction's StartTransaction. Its index is one less than the number that the 1.6 model knows it by.
	starts []string
	// running holds the number of each EVSE's transaction.
	running   map[int]int
	sequence  int
	bootAsked bool
}

func transactionName(number int) string { return "tx-" + strconv.Itoa(number) }

func transactionNumber(name string) int {
	number, _ := strconv.Atoi(strings.TrimPrefix(name, "tx-"))
	return number
}

func (v *v201) locked(f func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	f()
}

// wire201 takes calls in OCPP 1.6, and sends them in 2.0.1.
type wire201 struct {
	Wire
	*v201
}

func (w wire201) Call(action string, payload json.RawMessage) (json.RawMessage, error) {
	switch action {
	case "BootNotification":
		reason := "PowerUp"
		w.locked(func() {
			if w.bootAsked {
				reason, w.bootAsked = "Triggered", false
			}
		})
		return w.send(action, object{"reason": reason, "chargingStation": object{"model": "Made-up box", "vendorName": "gamenet tests"}})
	case "Authorize":
		answer, err := w.send(action, object{"idToken": token(decode[core.AuthorizeRequest](payload).IdTag)})
		return verdict16(answer, 0), err
	case "StatusNotification":
		return w.status(decode[core.StatusNotificationRequest](payload))
	case "StartTransaction":
		return w.start(payload)
	case "MeterValues":
		r := decode[core.MeterValuesRequest](payload)
		if r.TransactionId == nil {
			return w.send(action, object{"evseId": r.ConnectorId, "meterValue": meterValues(r.MeterValue)})
		}
		return w.event("Updated", "MeterValuePeriodic", *r.TransactionId, r.MeterValue[0].Timestamp, object{}, object{"meterValue": meterValues(r.MeterValue)})
	case "StopTransaction":
		return w.stop(decode[core.StopTransactionRequest](payload))
	}
	return w.Wire.Call(action, payload)
}

func (w wire201) send(action string, payload object) (json.RawMessage, error) {
	return w.Wire.Call(action, encode(payload))
}

func token(tag string) object { return object{"idToken": tag, "type": "ISO14443"} }

func verdict16(answer json.RawMessage, transaction int) json.RawMessage {
	var a struct{ IDTokenInfo struct{ Status string } }
	_ = json.Unmarshal(answer, &a) // A failed call has no answer.
	return encode(object{"idTagInfo": object{"status": a.IDTokenInfo.Status}, "transactionId": transaction})
}

func (w wire201) event(kind, trigger string, number int, at *types.DateTime, info, fields object) (json.RawMessage, error) {
	w.locked(func() { fields["seqNo"] = w.sequence })
	info["transactionId"] = transactionName(number)
	fields["eventType"], fields["triggerReason"], fields["timestamp"], fields["transactionInfo"] = kind, trigger, at, info
	answer, err := w.send("TransactionEvent", fields)
	if err == nil {
		w.locked(func() { w.sequence++ })
	}
	return answer, err
}

func (w wire201) status(r core.StatusNotificationRequest) (json.RawMessage, error) {
	if r.ConnectorId == 0 {
		return encode(object{}), nil
	}
	socket, state := string(r.Status), ""
	switch r.Status {
	case core.ChargePointStatusCharging, core.ChargePointStatusSuspendedEV, core.ChargePointStatusSuspendedEVSE:
		socket, state = "Occupied", socket
	case core.ChargePointStatusPreparing, core.ChargePointStatusFinishing:
		socket = "Occupied"
	case core.ChargePointStatusFaulted:
		if _, err := w.send("NotifyEvent", object{"generatedAt": r.Timestamp, "seqNo": 0, "eventData": []object{{
			"eventId": 1, "timestamp": r.Timestamp, "trigger": "Alerting", "actualValue": "true", "techCode": r.ErrorCode, "eventNotificationType": "HardWiredNotification",
			"component": object{"name": "RCD", "evse": object{"id": r.ConnectorId}}, "variable": object{"name": "Tripped"},
		}}}); err != nil {
			return nil, err
		}
	default:
	}
	answer, err := w.send("StatusNotification", object{"timestamp": r.Timestamp, "connectorStatus": socket, "evseId": r.ConnectorId, "connectorId": 1})
	var number int
	w.locked(func() { number = w.running[r.ConnectorId] })
	if err != nil || state == "" || number == 0 {
		return answer, err
	}
	return w.event("Updated", "ChargingStateChanged", number, r.Timestamp, object{"chargingState": state}, object{})
}

func register(wh int, at *types.DateTime, context types.ReadingContext) []object {
	return meterValues([]types.MeterValue{{Timestamp: at, SampledValue: []types.SampledValue{{Value: strconv.Itoa(wh), Context: context}}}})
}

func (w wire201) start(payload json.RawMessage) (json.RawMessage, error) {
	r := decode[core.StartTransactionRequest](payload)
	var number int
	w.locked(func() {
		if len(w.starts) == 0 || w.starts[len(w.starts)-1] != string(payload) || w.running[r.ConnectorId] == 0 {
			w.starts = append(w.starts, string(payload))
		}
		number = len(w.starts)
		w.running[r.ConnectorId] = number
	})
	answer, err := w.event("Started", "Authorized", number, r.Timestamp, object{"chargingState": "EVConnected"}, object{
		"evse": object{"id": r.ConnectorId, "connectorId": 1}, "idToken": token(r.IdTag), "meterValue": register(r.MeterStart, r.Timestamp, types.ReadingContextTransactionBegin),
	})
	return verdict16(answer, number), err
}

func (w wire201) stop(r core.StopTransactionRequest) (json.RawMessage, error) {
	trigger, reason := "AbnormalCondition", string(r.Reason)
	switch r.Reason {
	case core.ReasonEVDisconnected:
		trigger = "EVCommunicationLost"
	case core.ReasonRemote:
		trigger = "RemoteStop"
	case core.ReasonDeAuthorized:
		trigger = "Deauthorized"
	case core.ReasonSoftReset:
		trigger, reason = "ResetCommand", "ImmediateReset"
	default:
	}
	w.locked(func() {
		for evse, number := range w.running {
			if number == r.TransactionId {
				delete(w.running, evse)
			}
		}
	})
	return w.event("Ended", trigger, r.TransactionId, r.Timestamp, object{"stoppedReason": reason},
		object{"meterValue": register(r.MeterStop, r.Timestamp, types.ReadingContextTransactionEnd)})
}

// meterValues gives each value in tens, with a multiplier.
func meterValues(values []types.MeterValue) (entries []object) {
	for _, value := range values {
		var samples []object
		for _, s := range value.SampledValue {
			number, _ := strconv.ParseFloat(s.Value, 64)
			unit := object{"multiplier": 1}
			if s.Unit != "" {
				unit["unit"] = s.Unit
			}
			sample := object{"value": number / 10, "unitOfMeasure": unit}
			for key, text := range map[string]string{"context": string(s.Context), "measurand": string(s.Measurand), "phase": string(s.Phase), "location": string(s.Location)} {
				if text != "" {
					sample[key] = text
				}
			}
			samples = append(samples, sample)
		}
		entries = append(entries, object{"timestamp": value.Timestamp, "sampledValue": samples})
	}
	return entries
}

// request201 has the fields of all the central system's calls.
type request201 struct {
	EVSEID                           *int
	EVSE                             *struct{ ID int }
	RequestID, Duration              int
	ChargingProfileID                *int
	ChargingProfile                  profile201
	ChargingProfileCriteria          criteria201
	ChargingRateUnit                 string
	RequestedMessage, TransactionID  string
	IDToken                          struct{ IDToken string }
	GetVariableData, SetVariableData []struct {
		Component, Variable struct{ Name string }
		AttributeValue      string
	}
}

type criteria201 struct {
	EVSEID, StackLevel     *int
	ChargingProfilePurpose string
}

type profile201 struct {
	ID, StackLevel                                             int
	ChargingProfilePurpose, ChargingProfileKind, TransactionID string
	ChargingSchedule                                           []types.ChargingSchedule
}

const purposeMax201 = "ChargingStationMaxProfile"

func purpose16(purpose string) string {
	return strings.Replace(purpose, purposeMax201, string(types.ChargingProfilePurposeChargePointMaxProfile), 1)
}

var keys16 = map[string]string{
	"SmartChargingCtrlr.RateUnit":                      "ChargingScheduleAllowedChargingRateUnit",
	"SmartChargingCtrlr.ProfileStackLevel":             "ChargeProfileMaxStackLevel",
	"SmartChargingCtrlr.PeriodsPerSchedule":            "ChargingScheduleMaxPeriods",
	"SmartChargingCtrlr.IgnoredProfilePurposesOffline": "IgnoredProfilePurposesOffline",
	"SampledDataCtrlr.TxUpdatedMeasurands":             "MeterValuesSampledData",
	"SampledDataCtrlr.TxUpdatedInterval":               "MeterValueSampleInterval",
}

// Violated implements Peer.
func (v *v201) Violated(what string) { v.box.Violated(what) }

// Answer implements Peer.
func (v *v201) Answer(action string, payload json.RawMessage) json.RawMessage {
	r := decode[request201](payload)
	as16 := func(action string, payload object) json.RawMessage { return v.box.Answer(action, encode(payload)) }
	switch action {
	case "SetChargingProfile":
		return v.setProfile(*r.EVSEID, r.ChargingProfile)
	case "ClearChargingProfile":
		c := r.ChargingProfileCriteria
		return as16(action, object{"id": r.ChargingProfileID, "connectorId": c.EVSEID, "stackLevel": c.StackLevel, "chargingProfilePurpose": purpose16(c.ChargingProfilePurpose)})
	case "GetChargingProfiles":
		return v.reportProfiles(r)
	case "GetCompositeSchedule":
		answer := decode[struct{ ChargingSchedule object }](as16(action, object{"connectorId": r.EVSEID, "duration": r.Duration, "chargingRateUnit": r.ChargingRateUnit}))
		s := answer.ChargingSchedule
		s["evseId"], s["duration"], s["scheduleStart"] = r.EVSEID, r.Duration, read(v.box, v.box.now)
		return encode(object{"status": "Accepted", "schedule": s})
	case "GetVariables", "SetVariables":
		return v.variables(r)
	case "TriggerMessage":
		return v.trigger(r)
	case "RequestStartTransaction":
		return as16("RemoteStartTransaction", object{"connectorId": r.EVSEID, "idTag": r.IDToken.IDToken})
	case "RequestStopTransaction":
		return as16("RemoteStopTransaction", object{"transactionId": transactionNumber(r.TransactionID)})
	case "UnlockConnector":
		return as16(action, object{"connectorId": r.EVSEID})
	}
	return v.box.Answer(action, payload)
}

func (v *v201) trigger(r request201) json.RawMessage {
	request := object{"requestedMessage": strings.Replace(r.RequestedMessage, "TransactionEvent", "MeterValues", 1)}
	if r.EVSE != nil {
		request["connectorId"] = r.EVSE.ID
	}
	v.locked(func() { v.bootAsked = v.bootAsked || r.RequestedMessage == "BootNotification" && !v.box.NoTriggers })
	return v.box.Answer("TriggerMessage", encode(request))
}

// inPlace returns the profiles of one EVSE, purpose and stack level.
func (v *v201) inPlace(evse int, p profile201) []Profile {
	return slices.DeleteFunc(slices.Clone(v.box.Held()), func(old Profile) bool {
		return old.Connector != evse || old.StackLevel != p.StackLevel || string(old.ChargingProfilePurpose) != purpose16(p.ChargingProfilePurpose)
	})
}

// setProfile adds the rules of use case K01 to those of OCPP 1.6.
func (v *v201) setProfile(evse int, p profile201) json.RawMessage {
	relative, forTransaction := p.ChargingProfileKind == "Relative", p.ChargingProfilePurpose == "TxProfile"
	if relative != (p.ChargingSchedule[0].StartSchedule == nil) || relative && p.ChargingProfilePurpose == purposeMax201 || forTransaction != (p.TransactionID != "") {
		v.Violated(fmt.Sprintf("a profile breaks the rules of OCPP 2.0.1: %+v", p))
	}
	var running int
	v.locked(func() { running = v.running[evse] })
	if forTransaction && p.TransactionID != transactionName(running) || slices.ContainsFunc(v.inPlace(evse, p), func(old Profile) bool { return old.ChargingProfileId != p.ID }) {
		return verdict(false, "Rejected")
	}
	return v.box.Answer("SetChargingProfile", encode(object{"connectorId": evse, "csChargingProfiles": object{
		"chargingProfileId": p.ID, "stackLevel": p.StackLevel, "chargingProfilePurpose": purpose16(p.ChargingProfilePurpose),
		"chargingProfileKind": p.ChargingProfileKind, "chargingSchedule": p.ChargingSchedule[0],
	}}))
}

func (v *v201) reportProfiles(r request201) json.RawMessage {
	var profiles []object
	for _, p := range v.inPlace(*r.EVSEID, r.ChargingProfile) {
		schedule := decode[object](encode(p.ChargingSchedule))
		schedule["id"] = 1
		profiles = append(profiles, object{
			"id": p.ChargingProfileId, "stackLevel": p.StackLevel, "chargingProfileKind": p.ChargingProfileKind,
			"chargingProfilePurpose": r.ChargingProfile.ChargingProfilePurpose, "chargingSchedule": []object{schedule},
		})
	}
	if profiles != nil {
		v.box.Say("ReportChargingProfiles", string(encode(object{"requestId": r.RequestID, "chargingLimitSource": "CSO", "evseId": r.EVSEID, "chargingProfile": profiles})))
	}
	return verdict(profiles != nil, "NoProfiles")
}

func (v *v201) variables(r request201) json.RawMessage {
	var results []object
	for _, item := range slices.Concat(r.GetVariableData, r.SetVariableData) {
		result := object{"attributeStatus": "Accepted", "component": object{"name": item.Component.Name}, "variable": object{"name": item.Variable.Name}}
		switch key := keys16[item.Component.Name+"."+item.Variable.Name]; {
		case r.SetVariableData != nil:
			v.box.Answer("ChangeConfiguration", encode(object{"key": key, "value": item.AttributeValue}))
		case v.box.Setting(key) == "":
			result["attributeStatus"] = "UnknownVariable"
		default:
			result["attributeValue"] = strings.NewReplacer("Current,Power", "A,W", "Current.", "Current.", "Power.", "Power.", "Current", "A", "Power", "W").Replace(v.box.Setting(key))
		}
		results = append(results, result)
	}
	if r.SetVariableData != nil {
		return encode(object{"setVariableResult": results})
	}
	return encode(object{"getVariableResult": results})
}
