package v201

import (
	"encoding/json"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// address names a variable.
type address struct {
	Component component `json:"component"`
	Variable  variable  `json:"variable"`
}

func at(componentName, variableName string) address {
	return address{component{Name: componentName}, variable{variableName}}
}

func (a address) is(key setup.Key) bool {
	b := addresses[key]
	return strings.EqualFold(a.Component.Name, b.Component.Name) && strings.EqualFold(a.Variable.Name, b.Variable.Name)
}

var addresses = map[setup.Key]address{
	setup.KeyUnits:          at("SmartChargingCtrlr", "RateUnit"),
	setup.KeyStackLevel:     at("SmartChargingCtrlr", "ProfileStackLevel"),
	setup.KeyPeriods:        at("SmartChargingCtrlr", "PeriodsPerSchedule"),
	setup.KeyIgnoredOffline: at("SmartChargingCtrlr", "IgnoredProfilePurposesOffline"), // EVerest's own
	setup.KeyMeasurands:     at("SampledDataCtrlr", "TxUpdatedMeasurands"),
	setup.KeyInterval:       at("SampledDataCtrlr", "TxUpdatedInterval"),
}

type getVariables struct {
	Variables []address `json:"getVariableData"`
}

type attribute struct {
	address

	Status string       `json:"attributeStatus,omitempty"`
	Value  payload.Text `json:"attributeValue"`
}

type variablesAnswer struct {
	Results []attribute `json:"getVariableResult"`
}

type setVariables struct {
	Changes []attribute `json:"setVariableData"`
}

type setVariablesAnswer struct {
	Results []attribute `json:"setVariableResult"`
}

func (l *link) Keys() []setup.Key {
	return []setup.Key{setup.KeyUnits, setup.KeyStackLevel, setup.KeyPeriods, setup.KeyMeasurands, setup.KeyInterval, setup.KeyIgnoredOffline}
}

// ReadSettings returns nothing for no keys, since GetVariables has no such form.
func (l *link) ReadSettings(keys []setup.Key, t rpc.Timeouts) (setup.Settings, error) {
	var request getVariables
	for _, key := range keys {
		request.Variables = append(request.Variables, addresses[key])
	}
	if len(keys) == 0 {
		return nil, nil
	}
	answer, err := rpc.Call[variablesAnswer](l.conn, "GetVariables", request, t)
	if err != nil {
		return nil, err
	}
	return settingsOf(answer, len(keys) == 1), nil
}

// settingsOf leaves out a variable that was rejected among others: the request may just have been too long.
func settingsOf(answer variablesAnswer, askedAlone bool) setup.Settings {
	settings := setup.Settings{}
	for key := range addresses {
		for _, r := range answer.Results {
			switch {
			case !r.is(key):
			case r.Status == accepted:
				settings[key] = new(strings.ReplaceAll(string(r.Value), purposeMax, station.PurposeMax))
			case r.Status != "Rejected" || askedAlone:
				settings[key] = nil
			}
		}
	}
	return settings
}

func (l *link) ChangeSetting(key setup.Key, value string) bool {
	request := setVariables{[]attribute{{address: addresses[key], Value: payload.Text(value)}}}
	answer, _ := rpc.Call[setVariablesAnswer](l.conn, "SetVariables", request, payload.ShortTimeouts)
	return len(answer.Results) > 0 && payload.Stored(answer.Results[0].Status)
}

// Forward sends a back end's command to the charger.
func (l *link) Forward(action string, data json.RawMessage) rpc.Reply {
	reply := payload.Forward(l.conn, action, data)
	var request setVariables
	if action == "SetVariables" && json.Unmarshal(data, &request) == nil &&
		slices.ContainsFunc(request.Changes, func(c attribute) bool { return c.is(setup.KeyMeasurands) }) {
		l.keeper.MeteringChanged()
	}
	return reply
}
