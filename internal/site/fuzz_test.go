package site_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

// The agent of this site has no neighbour to wait for, so it plans and charges at once.
const loneSite = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: lone}, spec: {
  signals: [{name: price, samples: [[0.1, 0.3]]}, {name: load, mqtt: {topic: load, unit: kW, historyDays: 2}}],
  charging: {slots: 8, timeZone: Europe/Berlin, price: {signal: price}, gridCap: {lowestKW: 5}, circuits: [{name: c, limitKW: 20, limitA: 25,
    worstLoadKW: 9, worstLoadA: 15, baseLoad: {signal: load}, meter: {measures: Total, modbus: {address: meter.invalid, preset: EastronSDM630}}}]},
  agents: [{name: a, charger: {circuit: c, maxKW: 11, simulated: {}}}]}}`

var nine = time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)

func loneConfig(tb testing.TB) *config.Agent {
	doc, err := manifest.Read(strings.NewReader(loneSite), "site.yaml", ".")
	if err != nil {
		tb.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if len(errs) > 0 {
		tb.Fatal(errs)
	}
	return &configs[0]
}

// bench holds a Core whose charger has a car, and confirms every write.
type bench struct {
	*site.Core
	tb       testing.TB
	now      time.Time
	maxA     float64
	highestA float64
	unheard  []uint64
}

func (b *bench) Send(int, []byte)                            {}
func (b *bench) PublishOtherLoad(string, messages.OtherLoad) {}
func (*bench) WriteSetPoint(device.SetPoint)                 {}

func (b *bench) PublishDrawBounds(messages.DrawBounds) {}

func (b *bench) Write(s device.Schedule) {
	for _, step := range s.Steps {
		b.highestA = max(b.highestA, step.LimitA)
		if step.LimitA != 0 && !(step.LimitA >= device.MinimumA && step.LimitA <= b.maxA+0.01) {
			b.tb.Errorf("a charger of %g A is sent %+v", b.maxA, s)
		}
	}
	b.unheard = append(b.unheard, s.ID)
}

func newBench(tb testing.TB, cfg *config.Agent, memory site.Memory) (b *bench, err error) {
	b = &bench{tb: tb, now: nine, maxA: cfg.Site.Seat.Outlet().MaxA}
	b.Core, err = site.New(nine, site.Options{Config: cfg, Incarnation: 1, Memory: memory, Outputs: b})
	if err == nil {
		b.Charger(nine, device.Status{Online: true, Session: "car", Draw: &device.Draw{At: nine}})
	}
	return b, err
}

// run lets time pass, and then wants a status and a memory that can be written down.
func (b *bench) run(d time.Duration) {
	for end := b.now.Add(d); b.now.Before(end); b.now = b.now.Add(4 * time.Second) {
		b.Reading(b.now, "c", device.Reading{At: b.now, PowerKW: new(2.0), CurrentA: &device.Amps{3, 3, 3}})
		for ticks := 0; !b.Deadline().After(b.now); ticks++ {
			b.Tick(b.now)
			if ticks > 100 {
				b.tb.Fatal("the agent is always due")
			}
		}
		unheard := b.unheard
		b.unheard = nil
		for _, id := range unheard {
			b.Written(b.now, id, nil)
		}
	}
	if _, err := json.Marshal(b.Memory()); err != nil {
		b.tb.Error(err)
	}
	b.Status(b.now)
}

func TestTheBenchOfTheFuzzersCharges(t *testing.T) {
	b, err := newBench(t, loneConfig(t), site.Memory{})
	if err != nil {
		t.Fatal(err)
	}
	b.run(time.Minute)
	if b.highestA == 0 {
		t.Errorf("the car has nothing: %s", b.Status(b.now).Site.Reason)
	}
}

// FuzzConfig wants the config of a live agent to be refused, or else to run.
func FuzzConfig(f *testing.F) {
	cfg := loneConfig(f)
	cfg.Site.History = &config.History{Weeks: 1, Stays: []config.PastStay{{Arrival: nine.AddDate(0, 0, -3), Departure: nine.AddDate(0, 0, -2), EnergyKWh: 9}}}
	data, err := cfg.Marshal()
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		cfg, err := config.Parse(data)
		if err != nil || cfg.Site == nil {
			return
		}
		cfg.Solver.MaxRounds = 50
		if b, err := newBench(t, &cfg, site.Memory{}); err == nil {
			b.run(time.Minute)
		}
	})
}

// FuzzMemory wants no state file that passes its checksum to stop the agent, or to lift a limit above the cap.
func FuzzMemory(f *testing.F) {
	cfg := loneConfig(f)
	b, err := newBench(f, cfg, site.Memory{Stays: []history.Stay{{Arrival: nine.Add(-23 * time.Hour), Departure: nine.Add(-20 * time.Hour), EnergyKWh: 9}}})
	if err != nil {
		f.Fatal(err)
	}
	b.run(time.Hour)
	data, err := json.Marshal(b.Memory())
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		var memory site.Memory
		if json.Unmarshal(data, &memory) != nil {
			return
		}
		b, err := newBench(t, cfg, memory)
		if err != nil {
			t.Fatal(err)
		}
		b.run(time.Minute)
		if b.highestA*0.69 > 5 {
			t.Errorf("the limit has been %g A", b.highestA)
		}
	})
}

// FuzzInputs tries a payload on each topic that an agent reads as JSON. None may lift a limit above the rating.
func FuzzInputs(f *testing.F) {
	cfg := loneConfig(f)
	for _, seed := range []string{
		`{"version":1,"at":"2025-06-03T09:00:00Z","energyKWh":5,"departure":"2025-06-03T10:00:00Z","atOnce":true}`,
		`{"version":1,"limitKW":7.56}`,
		`{"version":1,"at":"2025-06-03T09:00:00Z","powerKW":-3,"currentA":[1,2,3]}`,
		`{"version":1,"at":"2025-06-03T09:00:00Z","least":[1,2,3,4],"most":[5,6,7,8]}`,
		`{"version":1,"agent":"a","hash":"0123456789abcdef","state":"Converged","decision":[1],"site":{"limitA":6,"car":{}}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		b, err := newBench(t, cfg, site.Memory{})
		if err != nil {
			t.Fatal(err)
		}
		request, requestErr := messages.ParseRequest(payload)
		if requestErr == nil {
			b.Request(nine, request)
		}
		sent, capErr := messages.ParseCap(payload)
		if capErr == nil {
			b.CapMessage(nine, cfg.Site.GridOperators[0], sent)
			if limitKW := sent.KW(); math.IsNaN(limitKW) || limitKW < 0 {
				t.Errorf("the cap is %g kW", limitKW)
			}
		}
		load, loadErr := messages.ParseOtherLoad(payload)
		if loadErr == nil {
			b.OtherLoad(nine, "c", &load)
		}
		draw, drawErr := messages.ParseDrawBounds(payload)
		if drawErr == nil {
			b.DrawBounds(nine, "a", draw)
		}
		if _, err := status.Parse(payload); slices.Contains([]error{requestErr, capErr, loadErr, drawErr, err}, nil) {
			b.run(time.Minute)
		}
	})
}
