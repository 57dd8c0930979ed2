package mqttdevice

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
)

// batteryRig is the driver of a 10 kW battery, on a clock of its own.
type batteryRig struct {
	inverterMachine
	now     time.Time
	sent    []string
	answers []error
}

func newBatteryRig() *batteryRig {
	r := &batteryRig{now: time.Unix(1e9, 0)}
	r.config = &config.Inverter{Battery: true, MaxKW: 10, MQTT: &config.MQTTInverter{
		OutputKW:      config.TopicField{Topic: "watts", Scale: -0.001},
		ChargePercent: &config.TopicField{Topic: "soc", Scale: 1},
		Set:           &config.TopicMessage{Topic: "set", Payload: "${chargeW} for ${seconds}"},
		SetPointKW:    &config.TopicField{Topic: "shown", Scale: -0.001},
	}}
	r.publish = func(m mqtt.Message) { r.sent = append(r.sent, string(m.Payload)) }
	r.written = func(_ uint64, err error) { r.answers = append(r.answers, err) }
	return r
}

func (r *batteryRig) hear(topic, payload string) {
	r.receive(mqtt.Message{Topic: topic, Payload: []byte(payload)}, r.now)
}

func (r *batteryRig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.tick(r.now)
}

func (r *batteryRig) charge4KW(until time.Duration) {
	r.write(setPointWrite{device.SetPoint{OutputKW: -4, Until: r.now.Add(until)}, r.now}, r.now)
}

func TestSetPointTemplates(t *testing.T) {
	const template = "${outputKW} ${outputW} ${outputPercent} ${chargeKW} ${chargeW} ${chargePercent} ${fallbackKW} ${fallbackW} ${fallbackPercent} ${seconds}"
	for outputKW, want := range map[float64]string{
		2.9999: "2.999 2999 29 -2.999 -2999 -29 1.1 1100 11 7",
		0:      "0 0 0 0 0 0 1.1 1100 11 7",
	} {
		if got := string(renderSetPoint(template, 10, outputKW, 1.1, 7)); got != want {
			t.Errorf("%g kW gives %q, want %q", outputKW, got, want)
		}
	}
}

func TestASetPointCountsOnlyOnceItShows(t *testing.T) {
	r := newBatteryRig()
	r.charge4KW(15 * time.Second)
	r.receive(mqtt.Message{Topic: "shown", Payload: []byte("4000"), Retain: true}, r.now)
	r.hear("shown", "-4000")
	if r.sent[0] != "4000 for 13" || len(r.answers) > 0 {
		t.Fatalf("it sent %q, and answered %v", r.sent, r.answers)
	}
	r.hear("shown", "3950")
	r.hear("shown", "0")
	if len(r.answers) != 1 || r.answers[0] != nil || r.resets != 1 {
		t.Fatalf("shown and then lost: answers %v, %d resets", r.answers, r.resets)
	}
	r.charge4KW(2 * time.Second)
	r.wait(confirmWithin + time.Second)
	if r.sent[1] != "0 for 0" || len(r.answers) != 2 || r.answers[1] == nil {
		t.Errorf("too short for a timer, and never shown: sent %q, answers %v", r.sent, r.answers)
	}
	r.write(setPointWrite{device.SetPoint{OutputKW: 1}, r.now.Add(-time.Minute)}, r.now)
	if len(r.sent) != 2 || r.answers[2] == nil {
		t.Errorf("a late write: sent %q, answers %v", r.sent, r.answers)
	}
}

func TestAnInvertersMeasurementsAge(t *testing.T) {
	r := newBatteryRig()
	r.receive(mqtt.Message{Topic: "watts", Payload: []byte("1"), Retain: true}, r.now)
	if r.status(r.now).Online {
		t.Error("a retained message is taken for a sign of life")
	}
	r.hear("soc", "25")
	r.hear("watts", "4000")
	if s := r.status(r.now); !s.Online || s.Output.KW != -4 || *s.StateOfCharge != 0.25 {
		t.Errorf("the status is %+v", s)
	}
	r.charge4KW(time.Hour)
	r.hear("shown", "4000")
	r.wait(chargeFor)
	if s := r.status(r.now); s.Online || s.Output != nil || s.Resets != 1 {
		t.Errorf("after a silence the status is %+v", s)
	}
	r.hear("watts", "4e6")
	if s := r.status(r.now); s.Output != nil || s.StateOfCharge != nil || !strings.Contains(s.Problem, "check the scale") {
		t.Errorf("with an old charge and a wrong scale the status is %+v", s)
	}
}

func TestAStateOfChargeAgesOnlyWhileTheBatteryWorks(t *testing.T) {
	for watts, wantKnown := range map[string]bool{"20": true, "-3000": false} {
		r := newBatteryRig()
		r.receive(mqtt.Message{Topic: "soc", Payload: []byte("25"), Retain: true}, r.now)
		for range 2 * chargeFor / time.Second {
			r.hear("watts", watts)
			r.wait(time.Second)
		}
		if s := r.status(r.now); (s.StateOfCharge != nil) != wantKnown {
			t.Errorf("at %s W the status is %+v", watts, s)
		}
	}
}
