package mqttdevice

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func field(topic, path string) config.TopicField {
	return config.TopicField{Topic: topic, Path: path, Scale: 1}
}

// bench runs a machine for a made-up charger, on a clock of its own.
type bench struct {
	*machine

	now     time.Time
	sent    []string
	answers []error
}

func newBench(heartbeat bool) *bench {
	c := &config.MQTTCharger{
		Set: config.TopicMessage{Topic: "set", Payload: "${limitA}"}, LimitA: field("limit", ""),
		Plugged:   config.TopicField{Topic: "car", Path: "state", Values: []string{"B"}},
		CurrentA:  []config.TopicField{field("amps", "0"), field("amps", "1"), field("amps", "2")},
		EnergyKWh: new(field("car", "kWh")), RemainingKWh: new(field("car", "needs")), Departure: new(field("car", "leaves")),
		Clock: new(field("clock", "")),
	}
	if heartbeat {
		c.Heartbeat = new(field("beat", ""))
	}
	b := &bench{now: noon}
	b.machine = &machine{
		config: c, rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 11.04},
		publish: func(m mqtt.Message) { b.sent = append(b.sent, string(m.Payload)) },
		written: func(_ uint64, err error) { b.answers = append(b.answers, err) },
	}
	return b
}

func (b *bench) set10A() {
	b.write(write{schedule: device.Schedule{Steps: []device.Step{{LimitA: 10}}}, at: b.now}, b.now)
}

// message reads "TOPIC PAYLOAD". A star before the topic means retained.
func message(line string) mqtt.Message {
	line, retained := strings.CutPrefix(line, "*")
	topic, payload, _ := strings.Cut(line, " ")
	return mqtt.Message{Topic: topic, Payload: []byte(payload), Retain: retained}
}

// hear takes messages a second apart.
func (b *bench) hear(lines ...string) {
	for _, line := range lines {
		b.now = b.now.Add(time.Second)
		b.receive(message(line), b.now)
		b.tick(b.now)
	}
}

// What a charger said while the agent's connection was down comes retained.
func TestARetainedMessageCanShowALimitLost(t *testing.T) {
	for line, wantResets := range map[string]uint64{"*limit 10": 0, "*limit 32": 1, "*limit null": 1} {
		b := newBench(false)
		b.set10A()
		b.hear("limit 10", line)
		if got := b.status(b.now).Resets; got != wantResets || len(b.sent) != 1+int(wantResets) {
			t.Errorf("%q gives %d resets, and the messages %q", line, got, b.sent)
		}
	}
}

func TestAChargerThatWasAwayIsToldAgain(t *testing.T) {
	b := newBench(false)
	b.set10A()
	b.hear("limit 10", "amps [0,0,0]")
	b.now = b.now.Add(silentAfter)
	b.hear("amps [0,0,0]", "amps [0,0,0]")
	if !slices.Equal(b.sent, []string{"10", "10"}) {
		t.Errorf("the messages are %q", b.sent)
	}
}

func TestAHeartbeatDoesNotVouchForALineThatWasDown(t *testing.T) {
	b := newBench(true)
	b.hear("limit 6", "beat 1")
	b.set10A()
	b.hear("beat 4")
	if len(b.answers) > 0 || len(b.sent) != 2 {
		t.Fatalf("after a gap the answers are %v, and the messages %q", b.answers, b.sent)
	}
	b.hear("beat 5")
	if !slices.Equal(b.answers, []error{nil}) {
		t.Errorf("with no gap the answers are %v", b.answers)
	}
}

func TestAnOldCurrentIsNoPartOfANewDraw(t *testing.T) {
	b := newBench(false)
	b.hear("amps [16,16,16]")
	b.now = b.now.Add(time.Minute)
	b.hear("amps [10]")
	if b.draw.CurrentA != (device.Amps{10}) {
		t.Errorf("the draw is %v", b.draw.CurrentA)
	}
}

// FuzzCharger feeds a machine a charger's messages, a line each.
func FuzzCharger(f *testing.F) {
	f.Add(false, "limit 10\ncar {\"state\":\"B\",\"kWh\":1,\"needs\":20,\"leaves\":1767300000}\namps [9,-1,1e300]\n*limit 32")
	f.Add(true, "limit 6\nbeat 1\nbeat 2\nclock 1970-01-01T00:00:00Z\nbeat {}\ncar {\"state\":\"B\",\"leaves\":\"9999-12-31T23:59:59Z\"}")
	f.Add(false, "*limit 10\nlimit NaN\nlimit 0x10\namps [\"Inf\"\ncar [[[[\nclock 1e99")
	f.Fuzz(func(t *testing.T, heartbeat bool, lines string) {
		b := newBench(heartbeat)
		b.set10A()
		var was device.Status
		for line := range strings.SplitSeq(lines, "\n") {
			b.hear(line)
			s := b.status(b.now)
			if _, err := json.Marshal(s); err != nil || s.Session == was.Session && s.DeliveredKWh < was.DeliveredKWh {
				t.Fatalf("%q turns %+v into %+v: %v", line, was, s, err)
			}
			if d := s.Draw; d != nil && (slices.Min(d.CurrentA[:]) < 0 || slices.Max(d.CurrentA[:]) > 4*b.rating.MaxA()) {
				t.Fatalf("%q gives the draw %v", line, d.CurrentA)
			}
			was = s
		}
		if len(b.answers) > 1 || slices.ContainsFunc(b.sent, func(payload string) bool { return payload != "10" }) {
			t.Errorf("one write of 10 A gives the answers %v, and the messages %q", b.answers, b.sent)
		}
	})
}
