package driver_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// These tests go from a manifest's lines to the wire.

const quarter = 15 * time.Minute

var until = devicetest.Until

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

// site reads a network with a meter, if one is given, and agents a0, a1… with the devices.
func site(meter string, devices ...string) (*v1alpha1.GameNetwork, error) {
	text := "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: t}\nspec:\n  charging:\n    circuits:\n    - name: c\n      limitKW: 50\n"
	if meter != "" {
		text += "      meter: " + meter + "\n"
	}
	text += "  agents:\n  - {name: reader, charger: {circuit: c, maxKW: 11.04}}\n"
	for i, d := range devices {
		text += fmt.Sprintf("  - {name: a%d, charger: {circuit: c, maxKW: 11.04, device: %s}}\n", i, d)
	}
	doc, err := manifest.Read(strings.NewReader(text), "site.yaml", "")
	if err != nil {
		return nil, err
	}
	return doc.Network, doc.Explain(doc.Network.Validate())
}

func compiled(t *testing.T, devices ...string) (configs []*config.Device) {
	t.Helper()
	gn, err := site("", devices...)
	if err != nil {
		t.Fatal(err)
	}
	for i := range devices {
		configs = append(configs, compile.Device(gn.Spec.Agents, i+1, func(agent string) string { return "ns_t_" + agent }))
	}
	return configs
}

func connect(t *testing.T, url, id string, topics ...string) *mqtt.Client {
	t.Helper()
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{url}, ClientID: id, Subscriptions: topics})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	testenv.Receive(t, id+" to connect", client.Ready())
	return client
}

func serve(t *testing.T, client *mqtt.Client, handle func(mqtt.Message)) {
	t.Helper()
	devicetest.Go(t, func(ctx context.Context) error {
		for {
			select {
			case m := <-client.Inbox():
				handle(m)
			case <-ctx.Done():
				return nil
			}
		}
	})
}

// agent runs a driver as an agent does, on its own connection to the broker.
func agent(t *testing.T, url, id string, d *config.Device, stateDir string) *devicetest.Layer {
	t.Helper()
	reads, _ := d.Topics()
	client := connect(t, url, id, reads...)
	bus := driver.NewBus(client.Publish)
	charger, err := driver.NewCharger(d, driver.Env{Bus: bus, ClientID: id, ListenHost: "127.0.0.1", StateDir: stateDir, Logger: devicetest.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	serve(t, client, func(m mqtt.Message) { bus.Deliver(m) })
	return devicetest.Observe(t, charger)
}

func TestTwoAgentsShareACharger(t *testing.T) {
	t.Parallel()
	broker, address := mosquitto.Start(t, mosquitto.Options{}), testenv.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	configs := compiled(t, "{ocpp: {port: "+port+", allowUnauthenticated: true}}", "{ocppConnector: {agent: a0, connector: 2}}")
	host, guest := agent(t, broker.URL(), "host", configs[0], ""), agent(t, broker.URL(), "guest", configs[1], "")
	box := wallbox.Start(t, wallbox.Options{URL: "ws://" + address, Identity: "a0", Connectors: 2, SampleEvery: 100 * time.Millisecond})
	host.Online()
	guest.Online()
	box.Plug(2, 16, "card")
	host.Set(until(7, quarter, 0))
	guest.Set(until(12, quarter, 6))
	before := guest.Await("the guest sees its car draw", func(s device.Status) bool { return s.Session != "" && s.Draw != nil && s.Draw.CurrentA[2] == 12 })
	later := time.Now().Add(quarter)
	if got := [3]float64{box.LimitA(1, time.Now()), box.LimitA(1, later), box.LimitA(2, later)}; got != [3]float64{7, 0, 6} || host.Now().Session != "" {
		t.Errorf("the limits are %v, and connector 1 has %+v", got, host.Now())
	}

	box.Reboot(wallbox.Continues)
	guest.Await("the guest hears of the reboot", func(s device.Status) bool { return s.Online && s.Resets != before.Resets })
	host.Stop()
	guest.Await("the guest misses its host", func(s device.Status) bool { return !s.Online && s.Draw == nil })
}

func TestC30AGuestWritesNothingBeforeItHasHeardOfItsCar(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	configs := compiled(t, "{ocpp: {port: 9000, allowUnauthenticated: true}}", "{ocppConnector: {agent: a0, connector: 2}}")
	link := configs[0].OCPP.Guests[0].Link
	host := connect(t, broker.URL(), "host", link.Inbound())
	guest := agent(t, broker.URL(), "guest", configs[1], "")
	guest.Send(until(0, quarter, 0))
	say(host, link.Outbound(), `{"version":1,"run":"r","status":{"online":true,"session":"s"}}`)
	guest.Online()
	guest.Send(until(12, quarter, 6))
	if first := testenv.Receive(t, "a write", host.Inbox()); !strings.Contains(string(first.Payload), `"limitA":12`) {
		t.Errorf("the first write is %s", first.Payload)
	}
}

func TestBadDevicesAreRefusedByField(t *testing.T) {
	t.Parallel()
	const open = "{ocpp: {port: 9000, allowUnauthenticated: true"
	custom := func(set string) []string {
		return []string{"{mqtt: {custom: {set: " + set + ", limitA: {topic: l}, plugged: {topic: p}}}}"}
	}
	registers := func(fields string) string {
		return "{measures: Total, modbus: {address: m, registers: {table: Input" + fields + "}}}"
	}
	for _, c := range []struct {
		want, meter string
		devices     []string
	}{
		{"give one of ocpp, ocppConnector or mqtt", "", []string{"{}"}},
		{"give one of password, clientCA or allowUnauthenticated", "", []string{"{ocpp: {port: 9000}}"}},
		{"ocpp.port", "", []string{"{ocpp: {port: 80, allowUnauthenticated: true}}"}},
		{`already the port of agent "a0"`, "", []string{open + "}}", open + "}}"}},
		{"ocpp.identity", "", []string{open + ", identity: a/b}}"}},
		{"password.key", "", []string{"{ocpp: {port: 9000, password: {name: s, key: ../x}}}"}},
		{"tlsSecret", "", []string{open + ", tlsSecret: ../x}}"}},
		{"backend.url", "", []string{open + ", backend: {url: 'https://host'}}}"}},
		{"put the password in a Secret", "", []string{open + ", backend: {url: 'wss://me:hunter2@host'}}}"}},
		{"must be Persistent", "", []string{open + ", backend: {url: 'wss://host'}}}}, pod: {state: {kind: Ephemeral}"}},
		{"whose device has an ocpp block", "", []string{"{ocppConnector: {agent: a0, connector: 2}}"}},
		{"cannot limit one connector", "", []string{open + ", profile: ChargePointMaxProfile}}", "{ocppConnector: {agent: a0, connector: 2}}"}},
		{`already driven by agent "a1"`, "", []string{open + "}}", "{ocppConnector: {agent: a0, connector: 2}}", "{ocppConnector: {agent: a0, connector: 2}}"}},
		{"no wildcard", "", []string{"{mqtt: {openEVSE: {topic: 'a/#'}}}"}},
		{"the agents' own topics", "", []string{"{mqtt: {openEVSE: {topic: gamenet/v1}}}"}},
		{"must use ${limitA}", "", custom("{topic: s, payload: '16'}")},
		{"cannot use ${amps}", "", custom("{topic: s, payload: '${amps}'}")},
		{"must use ${from}", "", custom("{topic: s, payload: '${steps}', step: '${limitA}'}")},
		{"confirm its own writes", "", custom("{topic: l, payload: '${limitA}'}")},
		{"meter.measures", "{modbus: {address: m, preset: EastronSDM630}}", nil},
		{"readBy[0]", "{measures: Total, readBy: [nobody], modbus: {address: m, preset: EastronSDM630}}", nil},
		{"modbus.address", "{measures: Total, modbus: {address: 'tcp://m', preset: EastronSDM630}}", nil},
		{"ShellyPro3EM", "{measures: Total, modbus: {address: m, preset: Shelly}}", nil},
		{"give powerKW, currentA or both", registers(""), nil},
		{"powerKW.address", registers(", powerKW: {type: Int16}"), nil},
		{"must not be 0", registers(", powerKW: {address: 0, type: Int16, scale: 0}"), nil},
		{"needs 3, or 1", registers(", currentA: [{address: 0, type: Int16}, {address: 1, type: Int16}]"), nil},
	} {
		if _, err := site(c.meter, c.devices...); !strings.Contains(fmt.Sprint(err), c.want) || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("%s%s gives %v, want %s", c.meter, c.devices, err, c.want)
		}
	}
}
