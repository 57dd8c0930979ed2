package sim_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/status"
)

const (
	singlePhase32  = `maxKW: 7.36, phases: 1, wiring: [L1]`
	threePhase16   = `maxKW: 11.04`
	outOfService   = singlePhase32 + `, outOfService: true`
	otherLoadMeter = `meter: {measures: OtherLoad, modbus: {address: meter.invalid, preset: EastronSDM630}}`
	totalMeter     = `meter: {measures: Total, modbus: {address: meter.invalid, preset: EastronSDM630}}`
)

var nine = time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)

// site is a world whose agents are up, and whose checker has the last word on the test.
type site struct {
	*sim.World
	t *testing.T
	// highestA holds each charger's highest limit since the agents came up, and switches when it went on and off.
	highestA []float64
	switches [][]time.Time
	// judgedElsewhere is set by a test that reads the checker's report itself.
	judgedElsewhere bool
}

func compileSite(t *testing.T, charging string, chargers ...string) (*manifest.Document, []config.Agent) {
	t.Helper()
	var agents []string
	for i, charger := range chargers {
		if strings.HasPrefix(charger, "solar:") || strings.HasPrefix(charger, "battery:") {
			agents = append(agents, fmt.Sprintf("{name: plant-%d, %s}", i, charger))
			continue
		}
		if !strings.Contains(charger, "device:") {
			charger += ", simulated: {}"
		}
		agents = append(agents, fmt.Sprintf("{name: bay-%d, charger: {circuit: c, %s}}", i, charger))
	}
	text := fmt.Sprintf(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: test}, spec: {
		signals: [{name: price, mqtt: {topic: prices, unit: EUR/kWh, publishedAhead: true}}],
		charging: {slots: 40, %s}, agents: [%s]}}`, charging, strings.Join(agents, ", "))
	doc, err := manifest.Read(strings.NewReader(strings.ReplaceAll(text, "\t", " ")), "site.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if err := doc.Explain(errs); err != nil {
		t.Fatal(err)
	}
	return doc, configs
}

// withShape adds a topology to the text for spec.charging. compileSite closes the last brace.
func withShape(shape, charging string) string { return charging + "}, topology: {shape: " + shape }

func newSite(t *testing.T, charging string, chargers ...string) *site {
	t.Helper()
	return newSiteAt(t, nine, charging, chargers...)
}

func newSiteAt(t *testing.T, at time.Time, charging string, chargers ...string) *site {
	t.Helper()
	s := newColdSite(t, at.Add(-time.Minute), charging, chargers...)
	s.StartAll()
	s.RunUntil(at.Add(5 * time.Second))
	clear(s.highestA)
	clear(s.switches)
	return s
}

// newColdSite returns a site whose agents have not been started.
func newColdSite(t *testing.T, at time.Time, charging string, chargers ...string) *site {
	t.Helper()
	doc, configs := compileSite(t, charging, chargers...)
	s := &site{World: sim.New(at, doc.Network, configs, 1), t: t, highestA: make([]float64, len(configs)), switches: make([][]time.Time, len(configs))}
	var trace strings.Builder
	s.Trace = &trace
	on := make([]bool, len(configs))
	s.OnChange = func(i int) {
		limitA := s.Charger(i).LimitA()
		if limitA > 0 && limitA < device.MinimumA {
			t.Errorf("charger %d has a limit of %g A", i, limitA)
		}
		s.highestA[i] = max(s.highestA[i], limitA)
		if on[i] != (limitA > 0) {
			on[i], s.switches[i] = limitA > 0, append(s.switches[i], s.Now())
		}
	}
	t.Cleanup(func() {
		if report := s.Report(); report.Overload > 0 && !s.judgedElsewhere {
			t.Errorf("overload for %s: %s", report.Overload, report.First)
		}
		if t.Failed() {
			t.Logf("%s\n%.20000s", charging, trace.String())
		}
	})
	return s
}

func (s *site) car(energyKWh float64, stay time.Duration) simulated.Car {
	return simulated.Car{EnergyKWh: energyKWh, Departure: s.Now().Truncate(time.Minute).Add(stay), Declares: true}
}

// hungry returns a car that wants more than it can get.
func hungry(s *site) simulated.Car { return s.car(200, 8*time.Hour) }

func (s *site) powerKW() (kW float64) {
	for i := range s.highestA {
		kW += s.Charger(i).PowerKW()
	}
	return kW
}

// wantLimit allows for the tolerance of a live plan.
func (s *site) wantLimit(i int, wantA float64) {
	s.t.Helper()
	if gotA := s.Charger(i).LimitA(); math.Abs(gotA-wantA) > 0.25 {
		s.t.Errorf("at %s charger %d has %g A, not %g A", s.Now().Format(time.TimeOnly), i, gotA, wantA)
	}
}

func (s *site) wantCondition(i int, kind string) {
	s.t.Helper()
	if got := s.Status(i).Conditions; !slices.ContainsFunc(got, func(c status.Condition) bool { return c.Type == kind }) {
		s.t.Errorf("agent %d has the conditions %v, and not %s", i, got, kind)
	}
}

func (s *site) wantReason(i int, want status.Reason) {
	s.t.Helper()
	if got := s.Status(i).Site.Reason; got != want {
		s.t.Errorf("at %s agent %d gives the reason %s, not %s", s.Now().Format(time.TimeOnly), i, got, want)
	}
}
