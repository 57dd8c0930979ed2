package backend

import (
	"encoding/json"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// allowedCommands16 are the commands of OCPP 1.6 and its security extension that say nothing about limits.
var allowedCommands16 = []string{
	"CancelReservation", "ChangeAvailability", "ClearCache",
	"ExtendedTriggerMessage", "GetCompositeSchedule", "GetConfiguration", "GetDiagnostics",
	"GetInstalledCertificateIds", "GetLocalListVersion", "GetLog", "ReserveNow", "Reset",
	"SendLocalList", "SignedUpdateFirmware", "TriggerMessage", "UnlockConnector", "UpdateFirmware",
}

// allowedKeys are the writable settings of OCPP 1.6 that can neither lift a limit nor cut the agent off.
var allowedKeys = []string{
	"AllowOfflineTxForUnknownId", "AuthorizationCacheEnabled", "AuthorizeRemoteTxRequests", "BlinkRepeat",
	"ClockAlignedDataInterval", "ConnectionTimeOut", "HeartbeatInterval", "LightIntensity", "LocalAuthListEnabled",
	"LocalAuthorizeOffline", "LocalPreAuthorize", "MaxEnergyOnInvalidId", "MeterValuesAlignedData",
	"MeterValuesSampledData", "MeterValueSampleInterval", "MinimumStatusDuration", "ResetRetries",
	"StopTransactionOnEVSideDisconnect", "StopTransactionOnInvalidId", "StopTxnAlignedData", "StopTxnSampledData",
	"TransactionMessageAttempts", "TransactionMessageRetryInterval", "UnlockConnectorOnEVSideDisconnect",
	"WebSocketPingInterval",
}

// ownKeys belong to the link between the charger and the agent.
var ownKeys = []string{"AuthorizationKey", "SecurityProfile"}

func (b *Backend) command16(action string, data json.RawMessage, forward func(json.RawMessage) rpc.Reply) rpc.Reply {
	switch action {
	case "RemoteStartTransaction":
		var start struct {
			Connector *int   `json:"connectorId,omitempty"`
			Tag       string `json:"idTag"`
		}
		if json.Unmarshal(data, &start) != nil {
			return errMisfit
		}
		b.records.learnStart(data)
		return forward(rpc.Result(start).Payload)
	case "RemoteStopTransaction":
		return forward(withTransaction(data, b.records.ourID))
	case "ChangeConfiguration":
		var change struct {
			Key   string `json:"key"`
			Value string `json:"value"`
		}
		if json.Unmarshal(data, &change) != nil || !b.mayChange(change.Key) {
			return status("Rejected")
		}
		change.Key = strings.TrimSpace(change.Key)
		return forward(rpc.Result(change).Payload)
	}
	if !slices.Contains(allowedCommands16, action) {
		return rpc.Fail(rpc.NotImplemented, "OCPP 1.6 has no such command")
	}
	return forward(data)
}

func (b *Backend) mayChange(key string) bool {
	return listed(allowedKeys, key) || b.Config.AllowVendorCommands && !listed(ownKeys, key)
}
