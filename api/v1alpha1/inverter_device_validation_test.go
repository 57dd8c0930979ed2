package v1alpha1

import (
	"strings"
	"testing"
)

func TestEachSlipInAnInvertersDeviceGivesOneFault(t *testing.T) {
	const (
		sunSpec  = "sunSpec: {address: b}"
		measured = "outputKW: {topic: w}"
		shown    = measured + ", setPointKW: {topic: shown}"
		stored   = shown + ", chargePercent: {topic: soc}"
	)
	for _, c := range []struct{ kind, device, want string }{
		{"solar", "measureOnly: true, mqtt: {" + measured + "}", ""},
		{"solar", "sunSpec: {address: a, unitID: 2}", ""},
		{"solar", "mqtt: {" + shown + ", set: {topic: s, payload: '${outputPercent} ${seconds} ${fallbackW}'}}", ""},
		{"battery", "reverts: true, mqtt: {" + stored + ", set: {topic: s, payload: '${chargeW} ${seconds}'}}", ""},

		{"solar", "reverts: true", "solar.device: Required value: give one of sunSpec or mqtt"},
		{"solar", "sunSpec: {address: 'tcp://b'}", "device.sunSpec.address"},
		{"battery", "sunSpec: {address: 'A:502', unitID: 1}", `is also the device of agent "first"`},
		{"battery", "measureOnly: true, " + sunSpec, "battery.device.measureOnly: Forbidden"},
		{"solar", "measureOnly: true, reverts: true, " + sunSpec, "device.reverts: Forbidden"},
		{"solar", "mqtt: {" + measured + "}", "mqtt.set: Required"},
		{"solar", "measureOnly: true, mqtt: {" + shown + "}", "has no set and no setPointKW"},
		{"solar", "measureOnly: true, mqtt: {outputKW: {topic: 'w/#'}}", "must hold no wildcard"},
		{"solar", "mqtt: {" + measured + ", set: {topic: s, payload: '${outputW}'}}", "mqtt.setPointKW: Required"},
		{"solar", "mqtt: {" + shown + ", set: {topic: shown, payload: '${outputW}'}}", "must differ from set.topic"},
		{"solar", "mqtt: {" + shown + ", set: {topic: s, payload: '${outputW} ${chargeW}'}}", "cannot use ${chargeW}"},
		{"solar", "reverts: true, mqtt: {" + shown + ", set: {topic: s, payload: '${outputW} ${seconds}'}}", "must use ${fallbackKW}"},
		{"battery", "reverts: true, mqtt: {" + stored + ", set: {topic: s, payload: '${outputW}'}}", "must use ${seconds}"},
		{"battery", "mqtt: {" + shown + ", set: {topic: s, payload: '${outputW}'}}", "mqtt.chargePercent: Required"},
	} {
		capacity := map[string]string{"battery": "capacityKWh: 9, "}[c.kind]
		errs := network(t, `charging: {circuits: [{name: site, limitKW: 22}]}
agents:
- {name: first, solar: {circuit: site, maxKW: 5, device: {sunSpec: {address: a}}}}
- {name: second, `+c.kind+`: {circuit: site, maxKW: 5, `+capacity+`device: {`+c.device+`}}}
`).Validate()
		if len(errs) != min(len(c.want), 1) || len(errs) > 0 && !strings.Contains(errs[0].Error(), c.want) {
			t.Errorf("%+v gives %v", c, errs)
		}
	}
}
