package checker_test

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/sim/checker"
)

const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {circuits: [{name: panel, parent: site, limitA: 20, worstLoadA: 12,
    meter: {measures: Total, modbus: {address: meter.invalid, preset: EastronSDM630}}}, {name: site, limitKW: 20}]},
  agents: [
    {name: a, charger: {circuit: panel, maxKW: 11.04}},
    {name: b, charger: {circuit: panel, maxKW: 11.04, wiring: [L2, L3, L1]}},
    {name: c, charger: {circuit: site, maxKW: 11.04}}]}}`

func at(seconds int) time.Time { return time.Unix(int64(1_700_000_000+seconds), 0) }

func newChecker(t *testing.T) *checker.Checker {
	t.Helper()
	doc, err := manifest.Read(strings.NewReader(site), "site.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	return checker.New(at(0), &doc.Network.Spec)
}

func TestService(t *testing.T) {
	for name, test := range map[string]struct {
		loadA                      float64
		hindrance                  checker.Hindrance
		wantPauses, wantFaultWaits int
	}{
		"a wait with room":               {loadA: 4, wantPauses: 1},
		"a wait with no room":            {loadA: 5},
		"a wait on a restart":            {hindrance: checker.Restarts, wantFaultWaits: 1},
		"a wait while messages are lost": {hindrance: checker.LessKnowledge},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChecker(t)
			c.SetCharger(at(0), "a", checker.State{LimitA: 10})
			c.SetLoad(at(0), "panel", 0, [3]float64{test.loadA})
			for second := range 40 {
				c.Observe(at(second), &checker.Scene{Hindrance: test.hindrance, Bays: []checker.Bay{{Name: "a", Car: true, WantsA: 10}, {Name: "b", Car: true, WantsA: 8}}})
			}
			got := c.Report(at(40)).Service
			if got.Pauses != test.wantPauses || got.FaultWaits != test.wantFaultWaits || (got.UnusedKWh > 0) != (test.wantPauses > 0) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestVerdicts(t *testing.T) {
	limit := func(c *checker.Checker, second int, name string, currentA float64) {
		c.SetCharger(at(second), name, checker.State{LimitA: currentA})
	}
	load := func(c *checker.Checker, second int, currentA float64) {
		c.SetLoad(at(second), "panel", 0, [3]float64{currentA, currentA, currentA})
	}
	for name, test := range map[string]struct {
		play        func(*checker.Checker)
		wantSeconds float64
		wantStory   string
	}{
		"limits that fit exactly": {play: func(c *checker.Checker) { limit(c, 10, "a", 10); limit(c, 10, "b", 10) }},
		"a raise past a phase": {
			play:        func(c *checker.Checker) { limit(c, 10, "a", 10); limit(c, 20, "b", 10.1); limit(c, 22, "a", 0) },
			wantSeconds: 2, wantStory: "panel L1 came to 20.1 A, with a headroom of 20 A: a 10 A, b 10.1 A",
		},
		"a raise past the outer circuit": {
			play:        func(c *checker.Checker) { limit(c, 10, "a", 16); limit(c, 90, "c", 16) },
			wantSeconds: 10, wantStory: "site came to 22.08",
		},
		"one-phase cars on different phases": {play: func(c *checker.Checker) {
			c.SetCharger(at(10), "a", checker.State{LimitA: 16, Phases: 1})
			c.SetCharger(at(10), "b", checker.State{LimitA: 16, Phases: 1})
		}},
		"a drop that is followed in time": {play: func(c *checker.Checker) {
			limit(c, 10, "a", 16)
			c.SetLoad(at(20), "panel", 0, [3]float64{0, 0, 10})
			limit(c, 25, "a", 10)
		}},
		"a drop that is followed late": {
			play: func(c *checker.Checker) {
				limit(c, 10, "a", 16)
				c.SetLoad(at(20), "panel", 0, [3]float64{0, 0, 10})
				limit(c, 28, "a", 10)
			},
			wantSeconds: 3, wantStory: "panel L3",
		},
		"a cap": {
			play:        func(c *checker.Checker) { limit(c, 10, "c", 16); c.SetCap(at(80), 7.56) },
			wantSeconds: 15, wantStory: "headroom of 7.56",
		},
		"an agent with no readings has 65 s": {
			play: func(c *checker.Checker) {
				limit(c, 10, "a", 16)
				c.SetHears(at(20), "a", checker.Readings("panel"), false)
				load(c, 20, 10)
			},
			wantSeconds: 15, wantStory: "headroom of 10",
		},
		"its excuse does not cover another charger": {
			play: func(c *checker.Checker) {
				limit(c, 10, "a", 6)
				limit(c, 10, "b", 14)
				c.SetHears(at(80), "a", checker.Readings("panel"), false)
				load(c, 90, 10)
			},
			wantSeconds: 5, wantStory: "came to 14",
		},
		"it must then fit the worst case, though the load is low": {
			play:        func(c *checker.Checker) { limit(c, 10, "a", 9); c.SetWorstCase(at(97), "a", "panel", true) },
			wantSeconds: 3, wantStory: "headroom of 8 A in the worst case",
		},
		"the others make room for a charger that is out of reach": {
			play: func(c *checker.Checker) {
				limit(c, 10, "a", 12)
				limit(c, 10, "b", 8)
				c.SetAbsence(at(15), "a", checker.Absence{Away: true, RoomFrom: at(20), RoomWithin: checker.Grace})
				c.Written(at(15), "a")
				load(c, 30, 10)
				limit(c, 42, "b", 0)
			},
			wantSeconds: 7, wantStory: "no room was made",
		},
		"a rise hides behind a limit that fell, by no more than it fell": {
			play: func(c *checker.Checker) {
				c.SetCharger(at(10), "a", checker.State{LimitA: 10, DrawA: 10})
				limit(c, 10, "b", 10)
				c.Hide(at(20), "a", time.Hour)
				c.SetCharger(at(20), "a", checker.State{LimitA: 7, DrawA: 7})
				load(c, 22, 6)
				load(c, 93, 7)
			},
			wantSeconds: 2, wantStory: "came to 17",
		},
		"a charger that never confirmed a limit counts at its draw below a Total meter": {
			play: func(c *checker.Checker) {
				c.SetCharger(at(10), "a", checker.State{UnmanagedA: 16, NeverConfirmed: true, DrawA: 8})
				load(c, 10, 0)
				limit(c, 20, "b", 12)
				limit(c, 99, "b", 12.5)
			},
			wantSeconds: 1, wantStory: "headroom of 12",
		},
		"a charger with no limit": {
			play: func(c *checker.Checker) {
				c.SetCharger(at(10), "a", checker.State{UnmanagedA: 16})
				limit(c, 96, "b", 6)
			},
			wantSeconds: 4, wantStory: "headroom of 4",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChecker(t)
			test.play(c)
			if got := c.Report(at(100)); got.Overload.Seconds() != test.wantSeconds || !strings.Contains(got.First, test.wantStory) {
				t.Errorf("got %+v, want %g s and %q", got, test.wantSeconds, test.wantStory)
			}
		})
	}
}
