package backend

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// allowedCommands are the commands of OCPP 1.6 and its security extension that say nothing about limits.
var allowedCommands = []string{
	"CancelReservation", "CertificateSigned", "ChangeAvailability", "ClearCache", "DeleteCertificate",
	"ExtendedTriggerMessage", "GetCompositeSchedule", "GetConfiguration", "GetDiagnostics",
	"GetInstalledCertificateIds", "GetLocalListVersion", "GetLog", "InstallCertificate", "ReserveNow", "Reset",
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

func status(s string) rpc.Reply {
	return rpc.Result(struct {
		Status string `json:"status"`
	}{s})
}

// command answers a call from the back end. A payload that is checked is encoded again from the
// checked fields, so that the charger cannot read the payload another way.
func (b *Backend) command(_ context.Context, action string, payload json.RawMessage) rpc.Reply {
	switch action {
	case "SetChargingProfile":
		return status("Rejected")
	case "ClearChargingProfile":
		return status("Unknown") // It has no profile to clear.
	case "RemoteStartTransaction":
		var start struct {
			Connector *int   `json:"connectorId,omitempty"`
			Tag       string `json:"idTag"`
		}
		if json.Unmarshal(payload, &start) != nil {
			return rpc.Fail(rpc.FormationViolation, "the payload does not fit its schema")
		}
		payload = rpc.Result(start).Payload
	case "RemoteStopTransaction":
		payload = withTransaction(payload, b.records.ourID)
	case "ChangeConfiguration":
		var change struct {
			Key   string `json:"key"`
			Value string `json:"value"`
		}
		if json.Unmarshal(payload, &change) != nil || !b.mayChange(change.Key) {
			return status("Rejected")
		}
		change.Key = strings.TrimSpace(change.Key)
		payload = rpc.Result(change).Payload
	case "DataTransfer":
		if !b.Config.AllowVendorCommands {
			return status("Rejected")
		}
	default:
		if !slices.Contains(allowedCommands, action) {
			return rpc.Fail(rpc.NotImplemented, "OCPP 1.6 has no such command")
		}
	}
	return b.Charger.Command(action, payload)
}

func (b *Backend) mayChange(key string) bool {
	same := func(other string) bool { return strings.EqualFold(strings.TrimSpace(key), other) }
	return slices.ContainsFunc(allowedKeys, same) || b.Config.AllowVendorCommands && !slices.ContainsFunc(ownKeys, same)
}
