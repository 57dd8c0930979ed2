package backend

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
)

// allowedCommands201 are the commands of OCPP 2.0.1 that say nothing about limits.
var allowedCommands201 = []string{
	"CancelReservation", "ChangeAvailability", "ClearCache", "ClearDisplayMessage", "ClearVariableMonitoring", "CostUpdated",
	"CustomerInformation", "GetBaseReport", "GetCompositeSchedule", "GetDisplayMessages", "GetInstalledCertificateIds",
	"GetLocalListVersion", "GetLog", "GetMonitoringReport", "GetReport", "GetVariables", "PublishFirmware",
	"RequestStopTransaction", "ReserveNow", "Reset", "SendLocalList", "SetDisplayMessage", "SetMonitoringBase",
	"SetMonitoringLevel", "SetVariableMonitoring", "TriggerMessage", "UnlockConnector", "UnpublishFirmware", "UpdateFirmware",
}

// harmlessComponents are those whose variables can neither lift a limit nor cut the agent off.
var harmlessComponents = []string{
	"AlignedDataCtrlr", "AuthCacheCtrlr", "AuthCtrlr", "DisplayMessageCtrlr", "LocalAuthListCtrlr", "MonitoringCtrlr",
	"ReservationCtrlr", "TariffCostCtrlr", "TxCtrlr",
}

// harmlessCommVariables are the variables of OCPPCommCtrlr that leave the charger's network profiles alone.
var harmlessCommVariables = []string{
	"HeartbeatInterval", "MessageAttemptInterval", "MessageAttempts", "OfflineThreshold", "QueueAllMessages", "ResetRetries",
	"UnlockOnEVSideDisconnect", "WebSocketPingInterval",
}

// ownComponents hold the charger's limits, the clock that they run by, and its link to the agent.
var ownComponents = []string{"SmartChargingCtrlr", "ClockCtrlr", "SecurityCtrlr", "OCPPCommCtrlr"}

func (b *Backend) command201(action string, data json.RawMessage, forward func(json.RawMessage) rpc.Reply) rpc.Reply {
	switch action {
	case "GetChargingProfiles":
		return status("NoProfiles")
	case "SetNetworkProfile":
		return status("Rejected")
	case "RequestStartTransaction":
		var start struct {
			EVSE  *int            `json:"evseId,omitempty"`
			ID    int             `json:"remoteStartId"`
			Token json.RawMessage `json:"idToken"`
			Group json.RawMessage `json:"groupIdToken,omitempty"`
		}
		if json.Unmarshal(data, &start) != nil {
			return errMisfit
		}
		b.records.learnStart(data)
		return forward(rpc.Result(start).Payload)
	case "GetTransactionStatus":
		return b.withOwnQueue(forward(data))
	case "SetVariables":
		return b.setVariables(data, forward)
	}
	if !slices.Contains(allowedCommands201, action) {
		return rpc.Fail(rpc.NotImplemented, "OCPP 2.0.1 has no such command")
	}
	return forward(data)
}

// withOwnQueue corrects a charger's word that it has sent everything, while its messages still wait here.
func (b *Backend) withOwnQueue(reply rpc.Reply) rpc.Reply {
	var answer struct {
		Ongoing *bool `json:"ongoingIndicator,omitempty"`
		Queued  bool  `json:"messagesInQueue"`
	}
	if b.outbox.length() == 0 || json.Unmarshal(reply.Payload, &answer) != nil {
		return reply
	}
	answer.Queued = true
	return rpc.Result(answer)
}

// variable names one attribute of a variable, as requests and results both do.
type variable struct {
	Attribute string `json:"attributeType,omitempty"`
	Component struct {
		Name     string          `json:"name"`
		Instance string          `json:"instance,omitempty"`
		EVSE     json.RawMessage `json:"evse,omitempty"`
	} `json:"component"`
	Variable struct {
		Name     string `json:"name"`
		Instance string `json:"instance,omitempty"`
	} `json:"variable"`
}

type variableChange struct {
	variable

	Value string `json:"attributeValue"`
}

type variableRefusal struct {
	variable

	Status string `json:"attributeStatus"`
}

// setVariables passes on the changes that are allowed, and answers for the others.
func (b *Backend) setVariables(data json.RawMessage, forward func(json.RawMessage) rpc.Reply) rpc.Reply {
	var request, allowed struct {
		Changes []variableChange `json:"setVariableData"`
	}
	var answer struct {
		Results []json.RawMessage `json:"setVariableResult"`
	}
	if json.Unmarshal(data, &request) != nil || len(request.Changes) == 0 {
		return errMisfit
	}
	var refusals []json.RawMessage
	for _, change := range request.Changes {
		if b.maySet(change) {
			allowed.Changes = append(allowed.Changes, change)
		} else {
			refusals = append(refusals, rpc.Result(variableRefusal{change.variable, "Rejected"}).Payload)
		}
	}
	if len(allowed.Changes) > 0 {
		if reply := forward(rpc.Result(allowed).Payload); json.Unmarshal(reply.Payload, &answer) != nil {
			return reply
		}
	}
	answer.Results = append(answer.Results, refusals...)
	return rpc.Result(answer)
}

func (b *Backend) maySet(c variableChange) bool {
	component, name := c.Component.Name, c.Variable.Name
	switch {
	case listed(harmlessComponents, component):
		return true
	case listed([]string{"OCPPCommCtrlr"}, component):
		return listed(harmlessCommVariables, name)
	case !listed([]string{"SampledDataCtrlr"}, component):
		return b.Config.AllowVendorCommands && !listed(ownComponents, component)
	case listed([]string{"TxUpdatedInterval"}, name):
		seconds, _ := strconv.Atoi(c.Value)
		return setup.OftenEnough(seconds)
	}
	return !listed([]string{"Enabled"}, name) || strings.EqualFold(c.Value, "true")
}

// listed compares names as a lenient charger would.
func listed(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(strings.TrimSpace(name), other) })
}
