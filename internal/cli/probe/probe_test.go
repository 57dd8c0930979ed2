package probe_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

func probe(t *testing.T, stdin, args string, wantCode int, want ...string) string {
	t.Helper()
	var out, diagnostics bytes.Buffer
	code := cli.Main(t.Context(), strings.Fields("probe "+args), strings.NewReader(stdin), &out, &diagnostics)
	all := out.String() + diagnostics.String()
	t.Log("\n" + all)
	if code != wantCode {
		t.Errorf("the exit code is %d, want %d", code, wantCode)
	}
	for _, text := range want {
		if !strings.Contains(all, text) {
			t.Errorf("the output lacks %q", text)
		}
	}
	return out.String()
}

func site(circuit, agent string) string {
	indent := strings.NewReplacer("\n", "\n      ")
	return "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: t}\nspec:\n  charging:\n    circuits:\n    - name: my-circuit\n      limitKW: 9" +
		indent.Replace("\n"+circuit) + "\n  agents:\n    - name: a" + indent.Replace("\n"+agent)
}

func wantValid(t *testing.T, text string) {
	t.Helper()
	doc, err := manifest.Read(strings.NewReader(text), "site.yaml", "")
	if err == nil {
		err = doc.Explain(doc.Network.Validate())
	}
	if err != nil {
		t.Errorf("the printed lines make no manifest: %v", err)
	}
}

// stating is a charger that takes watts, and states a fixed limit in whichever unit it is asked for.
func stating(amps, watts float64) wallbox.Options {
	return wallbox.Options{Units: "Power", Dial: wallbox.Raw{}.Dial, Intercept: func(c wallbox.Call, usual func() json.RawMessage) json.RawMessage {
		if c.Action != "GetCompositeSchedule" {
			return usual()
		}
		unit, limit := "A", amps
		if strings.Contains(string(c.Payload), `"W"`) {
			unit, limit = "W", watts
		}
		return fmt.Appendf(nil, `{"status":"Accepted","chargingSchedule":{"chargingRateUnit":%q,"chargingSchedulePeriod":[{"startPeriod":0,"limit":%g}]}}`, unit, limit)
	}}
}

func TestOCPP(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		box   wallbox.Options
		noCar bool
		code  int
		want  []string
	}{
		"a quirky charger": {
			box: wallbox.Options{Units: "Power", Rejects: func(p wallbox.Profile) bool { return p.Connector == 0 }},
			want: []string{
				"gamenet tests Made-up box", "limits in watts", "the limit took effect: the car draws 10.0 A",
				"with no further write, took effect: the car draws 6.0 A", "profile: TxDefaultProfile", "unit: W",
			},
		},
		"OCPP 2.0.1":             {box: wallbox.Options{V201: true}, want: []string{"it speaks ocpp2.0.1", "the car draws 10.0 A", "the car draws 6.0 A"}},
		"no car":                 {noCar: true, want: []string{"unchecked", "it says 10 A", "it says 6 A"}},
		"a disobedient":          {box: wallbox.Options{Disobeys: true}, code: 1, want: []string{"FAILED    the limit did not take effect: the car draws 16.0 A"}},
		"C28 no limit":           {box: stating(-1, -1), noCar: true, code: 1, want: []string{"FAILED    the limit did not take effect: the charger says that it has no limit"}},
		"C28 watts on one phase": {box: stating(28.8, 6900), noCar: true, code: 1, want: []string{"its limit is 28.8 A"}},
		"C16 held at 0":          {box: stating(0, 0), noCar: true, code: 1, want: []string{"something else keeps a car from charging"}},
		"a refusing one":         {box: wallbox.Options{Rejects: func(wallbox.Profile) bool { return true }}, code: 1, want: []string{"count it at full power"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := testenv.FreeAddress(t)
			_, port, _ := net.SplitHostPort(address)
			c.box.URL, c.box.Identity, c.box.Password, c.box.SampleEvery = "ws://"+address, "CP-1", "secret", 200*time.Millisecond
			if box := wallbox.Start(t, c.box); !c.noCar {
				box.Plug(1, 16, "card")
			}
			password := filepath.Join(devicetest.Secrets(t, map[string]string{"p": "secret"}), "p")
			out := probe(t, "", "ocpp --ocpp-host 127.0.0.1 --hold 6s --identity CP-1 --port "+port+" --password-file "+password, c.code, c.want...)
			if _, lines, printed := strings.Cut(out, "\n\n"); printed != (c.code == 0) {
				t.Errorf("manifest lines are printed: %v", printed)
			} else if printed {
				wantValid(t, site("", lines))
			}
			if vouched := strings.Contains(out, "is left with"); vouched != (c.code == 0) {
				t.Errorf("the probe vouches for the last limit: %v", vouched)
			}
		})
	}
}

// chatter runs a made-up MQTT device, which says each 50 ms what speak returns. It is given the last message that it got.
func chatter(t *testing.T, listens string, speak func(heard string) map[string]string) (url string) {
	t.Helper()
	url = mosquitto.Start(t, mosquitto.Options{}).URL()
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{url}, ClientID: "device", Subscriptions: []string{listens}})
	if err != nil {
		t.Fatal(err)
	}
	devicetest.Go(t, func(ctx context.Context) error {
		defer client.Close()
		for heard := ""; ctx.Err() == nil; {
			select {
			case m := <-client.Inbox():
				heard = string(m.Payload)
			case <-time.After(50 * time.Millisecond):
			}
			for topic, payload := range speak(heard) {
				client.Publish(mqtt.Message{Topic: topic, Payload: []byte(payload)})
			}
		}
		return nil
	})
	return url
}

func TestOpenEVSE(t *testing.T) {
	t.Parallel()
	url := chatter(t, "evse/claim/set", func(claim string) map[string]string {
		return map[string]string{"evse/claim": claim, "evse/vehicle": "1", "evse/amp": "9800"}
	})
	out := probe(t, "", "openevse --phases 1 --max-kw 7.4 --topic evse --broker "+url, 0, "draws 9.8 A", "cannot expire", "confirmed a limit of 6 A")
	_, lines, _ := strings.Cut(out, "\n\n")
	wantValid(t, site("", lines))
	probe(t, "", "openevse --limit 10 --fallback 16 --topic evse --broker "+url, 0, "confirmed a limit of 16 A", "left with a limit of 16 A")
}

func TestMeters(t *testing.T) {
	t.Parallel()
	url := chatter(t, "unused", func(string) map[string]string {
		return map[string]string{"em/status/em:0": `{"a_current":10,"b_current":0,"c_current":0,"a_act_power":2300,"b_act_power":0,"c_act_power":0,"total_act_power":2300}`}
	})
	const agent = "charger: {circuit: my-circuit, maxKW: 11}"
	_, lines, _ := strings.Cut(probe(t, "", "shelly --topic em --broker "+url, 0, "2.30 kW  L1 10.0 A", "power and currents agree"), "\n\n")
	wantValid(t, site(lines, agent))

	unscaled := site("meter: {measures: Total, mqtt: {custom: {powerKW: {topic: 'em/status/em:0', path: total_act_power}, currentA: [{topic: 'em/status/em:0', path: a_current}]}}}", agent)
	probe(t, unscaled, "-f - --circuit my-circuit --broker "+url, 1, "check the scales")
	probe(t, unscaled, "-f - --circuit my-circuit", 1, "--broker")
	probe(t, unscaled, "-f - --agent a", 1, `no agent "a" with a device`)
	probe(t, "", fmt.Sprintf("modbus --wait 500ms --preset eastronsdm630 --address %s", testenv.FreeAddress(t)), 1, "no reading came", "refused")
	probe(t, "", "ocpp --ocpp-host 127.0.0.1 --identity a/b --allow-unauthenticated", 1, "device.ocpp.identity")
	probe(t, "", "ocpp --ocpp-host 127.0.0.1 --identity a --allow-unauthenticated --limit 3", 1, "--limit is 3")
}
