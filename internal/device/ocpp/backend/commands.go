package backend

import (
	"context"
	"encoding/json"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// A back end's commands pass unless they could lift a limit, hide the draw, or cut the agent off. A payload
// that is checked is encoded again from the checked fields, so that the charger cannot read it another way.

var errMisfit = rpc.Fail(rpc.FormationViolation, "the payload does not fit its schema")

func status(s string) rpc.Reply { return rpc.Result(payload.Status{Status: s}) }

// commands returns the handler for a connection in one version.
func (b *Backend) commands(version string) rpc.Handler {
	return func(_ context.Context, action string, data json.RawMessage) rpc.Reply {
		forward := func(data json.RawMessage) rpc.Reply { return b.Charger.Command(version, action, data) }
		switch action {
		case "SetChargingProfile":
			return status("Rejected")
		case "ClearChargingProfile":
			return status("Unknown") // It has no profile to clear.
		case "DeleteCertificate": // A hash does not tell us whether the charger needs it to trust the agent.
			return status("Failed")
		case "InstallCertificate", "CertificateSigned":
			return b.passCertificate(action, data, forward)
		case "DataTransfer":
			if !b.Config.AllowVendorCommands {
				return status("Rejected")
			}
			return forward(data)
		case "TriggerMessage", "ExtendedTriggerMessage":
			b.noteTrigger(data)
		case "SendLocalList":
			b.records.learnList(data)
		}
		if version == rpc.Version201 {
			return b.command201(action, data, forward)
		}
		return b.command16(action, data, forward)
	}
}

// passCertificate keeps from the charger the certificates that would replace those of its link to the agent.
func (b *Backend) passCertificate(action string, data json.RawMessage, forward func(json.RawMessage) rpc.Reply) rpc.Reply {
	var c struct {
		Type        string `json:"certificateType,omitempty"`
		Certificate string `json:"certificate,omitempty"`
		Chain       string `json:"certificateChain,omitempty"`
	}
	if json.Unmarshal(data, &c) != nil {
		return errMisfit
	}
	forCars := strings.HasPrefix(c.Type, "V2G") || c.Type == "MORootCertificate"
	if !forCars && c.Type != "ManufacturerRootCertificate" && (action == "InstallCertificate" || b.ChargerHasCertificate) {
		return status("Rejected")
	}
	return forward(rpc.Result(c).Payload)
}

func (b *Backend) noteTrigger(data json.RawMessage) {
	var trigger struct {
		Message string `json:"requestedMessage"`
	}
	if json.Unmarshal(data, &trigger) == nil && trigger.Message == "Heartbeat" {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.heartbeatAsked = true
	}
}
