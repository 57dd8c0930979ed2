package ocpp

import (
	"encoding/json"
	"testing"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

func TestDrawIsKnownOrLeftOut(t *testing.T) {
	t.Parallel()
	const amps, watts = `{"measurand":"Current.Import",`, `{"measurand":"Power.Active.Import",`
	onePhase := config.Rating{Phases: 1, Volts: 230, MaxKW: 7.36}
	for _, c := range []struct {
		name, samples string
		rating        config.Rating
		want          *device.Amps
	}{
		{"by phase", amps + `"phase":"L1-N","value":"10"},` + amps + `"phase":"L3","value":8},` + amps + `"phase":"N","value":"9"}`, threePhase, &device.Amps{10, 0, 8}},
		{"power by phase", watts + `"phase":"L2","unit":"kW","value":"2.3"}`, threePhase, &device.Amps{0, 10, 0}},
		{"one current on one phase", amps + `"value":"20"}`, onePhase, &device.Amps{20}},
		{"one power on one phase", watts + `"value":"4600"}`, onePhase, &device.Amps{20}},
		{"one current on three phases", amps + `"value":"15"}`, threePhase, nil},
		{"a current and the power of three", amps + `"value":"10"},` + watts + `"value":"6900"}`, threePhase, &device.Amps{10, 10, 10}},
		{"a sum of currents", amps + `"value":"48"},` + watts + `"value":"11040"}`, threePhase, &device.Amps{16, 16, 16}},
		{"a power that one phase could carry", watts + `"value":"3450"}`, threePhase, nil},
		{"no power", watts + `"value":"0"}`, threePhase, &device.Amps{}},
		{"not a number", amps + `"phase":"L1","value":"NaN"}`, threePhase, nil},
		{"an offer", `{"measurand":"Current.Offered","value":"16"}`, onePhase, nil},
	} {
		var samples []sampledValue
		if err := json.Unmarshal([]byte("["+c.samples+"]"), &samples); err != nil {
			t.Fatal(err)
		}
		if got, known := measure(samples).draw(c.rating); known != (c.want != nil) || known && got != *c.want {
			t.Errorf("%s: the draw is %v (known: %v), want %v", c.name, got, known, c.want)
		}
	}
}
