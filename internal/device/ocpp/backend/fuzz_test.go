package backend

import (
	"encoding/json"
	"log/slog"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// watchfulCharger fails a test for any command that could lift a limit.
type watchfulCharger struct {
	Charger

	t *testing.T
}

func (c watchfulCharger) Command(_, action string, payload json.RawMessage) rpc.Reply {
	// Like a lenient charger, this reads keys in any case.
	var r struct {
		ChargingProfile json.RawMessage
		Key             string
		SetVariableData []struct{ Component struct{ Name string } }
	}
	_ = json.Unmarshal(payload, &r) // What does not fit is not read.
	lifts := strings.Contains(strings.ToLower(action), "chargingprofile") || strings.Contains(action, "Start") && r.ChargingProfile != nil ||
		action == "ChangeConfiguration" && strings.Contains(strings.ToLower(r.Key), "smart")
	for _, change := range r.SetVariableData {
		lifts = lifts || action == "SetVariables" && strings.Contains(strings.ToLower(change.Component.Name), "smart")
	}
	if lifts {
		c.t.Errorf("the charger gets %s %s", action, payload)
	}
	return rpc.Reply{Payload: json.RawMessage(`{}`)}
}

// FuzzCommands feeds a back end's call to both versions.
func FuzzCommands(f *testing.F) {
	f.Add(`[2,"a","RequestStartTransaction",{"idToken":{"idToken":"t"},"ChargingProfile":{}}]`)
	f.Add(`[2,"a","RemoteStartTransaction",{"idTag":"t","chargingProfile":{}}]`)
	f.Add(`[2,"a","ChangeConfiguration",{"key":"Smart","KEY":"LightIntensity","value":"1"}]`)
	f.Add(`[2,"a","SetVariables",{"setVariableData":[{"component":{"name":"SmartChargingCtrlr","Name":"TxCtrlr"}},{"component":{"name":"SmartChargingCtrlr"}}]}]`)
	f.Add(`[2,"a","SendLocalList",{"updateType":"Full","localAuthorizationList":[null,{"idTag":7,"idTagInfo":{"status":"Accepted","expiryDate":"9999-12-31T23:59:59-23:00"}}]}]`)
	f.Add(`[2,"a","InstallCertificate",{"certificateType":"V2GRootCertificate"}]`)
	f.Fuzz(func(t *testing.T, text string) {
		frame, err := rpc.Parse([]byte(text))
		if err != nil || frame.Kind != rpc.KindCall {
			return
		}
		b, err := Open(Options{StateDir: t.TempDir(), Charger: watchfulCharger{t: t}, Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		for _, version := range []string{rpc.Version16, rpc.Version201} {
			if reply := b.commands(version)(t.Context(), frame.Action, frame.Payload); reply.Err == nil && !json.Valid(reply.Payload) {
				t.Errorf("%s is answered with %q", text, reply.Payload)
			}
		}
	})
}
