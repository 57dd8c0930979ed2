package operator

import (
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
)

func TestAnInverterAndItsAgentGetOnlyTheirOwnEndsOfItsTopics(t *testing.T) {
	doc, err := manifest.Read(strings.NewReader(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  clients: [{name: gateway, inverter: roof}, {name: other, inverter: shed}, {name: server, roles: [Server]}, {name: app, roles: [Driver]}],
  charging: {price: {mean: 0.3}, circuits: [{name: c, limitKW: 22}]},
  agents: [
    {name: roof, solar: {circuit: c, maxKW: 9, device: {mqtt: {
      outputKW: {topic: pv/watts}, setPointKW: {topic: pv/limit}, set: {topic: pv/set, payload: '${outputW}'}}}}},
    {name: shed, solar: {circuit: c, maxKW: 9, device: {measureOnly: true, mqtt: {
      broker: {url: 'mqtt://shed.invalid', username: u, password: {name: logins, key: shed}}, outputKW: {topic: shed/watts}}}}}]}}`), "site.yaml", "")
	if err != nil {
		t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	device, errs := clientMember(&doc.Network.Spec, 0, configs)
	if g := device.grant; len(errs) > 0 || !slices.Equal(g.Reads, []string{"pv/set"}) || !slices.Equal(g.Writes, []string{"pv/limit", "pv/watts"}) {
		t.Errorf("the device gets %+v: %v", g, errs)
	}
	if g := agentMember(&configs[0]).grant; !slices.Equal(g.Writes, []string{"pv/set"}) || !slices.Contains(g.Reads, "pv/watts") {
		t.Errorf("its agent gets %+v", g)
	}
	if drivers := configs[0].Site.Drivers; len(drivers) > 0 {
		t.Errorf("a plant hears the rules and requests of %q, and would refuse them for the whole site", drivers)
	}
	if shed := agentMember(&configs[1]); len(shed.secrets) != 1 || slices.Contains(shed.grant.Reads, "shed/watts") {
		t.Errorf("the agent of a device on another broker gets %+v", shed)
	}
	if _, errs := clientMember(&doc.Network.Spec, 1, configs); len(errs) != 1 {
		t.Errorf("a client for that device gives %v", errs)
	}
}
