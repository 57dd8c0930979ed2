package v1alpha1

import (
	"fmt"
	"strings"
	"testing"
)

func cappedSite(t *testing.T, gridCap string, wallboxes int) *GameNetwork {
	t.Helper()
	spec := "charging: {circuits: [{name: site, limitKW: 99}], gridCap: " + gridCap + "}\nagents:\n- {name: socket, charger: {circuit: site, maxKW: 3.68, phases: 1}}\n"
	for i := range wallboxes {
		spec += fmt.Sprintf("- {name: a%d, charger: {circuit: site, maxA: 16}}\n", i)
	}
	return network(t, spec)
}

func TestAContactCapsAtTheMinimumOf14a(t *testing.T) {
	// 4.2 kW + (n − 1) × factor × 4.2 kW, with the ruling's factors 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5 and 0.45.
	for wallboxes, wantKW := range map[int]float64{0: 4.2, 1: 4.2, 2: 7.56, 3: 10.5, 4: 13.02, 5: 15.12, 6: 16.8, 7: 18.06, 8: 18.9, 9: 19.32, 12: 24.99} {
		gn := cappedSite(t, "{contact: {modbus: {address: box.invalid}}}", wallboxes)
		if errs, gotKW := gn.Validate(), *gn.Spec.Charging.GridCap.LowestKW; len(errs) > 0 || gotKW != wantKW {
			t.Errorf("%d wallboxes get %g kW, want %g kW: %v", wallboxes, gotKW, wantKW, errs)
		}
	}
	if gotKW := *cappedSite(t, "{lowestKW: 0, contact: {mqtt: {topic: t}}}", 2).Spec.Charging.GridCap.LowestKW; gotKW != 0 {
		t.Errorf("a stated 0 kW has become %g kW", gotKW)
	}
}

func TestEachSlipInAContactGivesOneFault(t *testing.T) {
	for contact, want := range map[string]string{
		"{}":                                    "give one of modbus or mqtt",
		"{modbus: {address: 'a b'}}":            "contact.modbus.address",
		"{modbus: {address: a, input: 70000}}":  "contact.modbus.input",
		"{modbus: {address: a, table: Bit}}":    "contact.modbus.table",
		"{mqtt: {topic: 'a/#'}}":                "contact.mqtt.topic",
		"{mqtt: {topic: a, closed: ['OFF']}}":   "means closed too",
		"{mqtt: {topic: a}, timeoutSeconds: 0}": "contact.timeoutSeconds",
		"{mqtt: {topic: a}, readBy: [nobody]}":  "contact.readBy[0]",
	} {
		if errs := cappedSite(t, "{contact: "+contact+"}", 1).Validate(); len(errs) != 1 || !strings.Contains(errs[0].Error(), want) {
			t.Errorf("%s gives %v", contact, errs)
		}
	}
}
