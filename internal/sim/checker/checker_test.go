package checker_test

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/sim/checker"
)

const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {circuits: [{name: panel, parent: site, limitA: 20}, {name: site, limitKW: 20}]},
  agents: [
    {name: a, charger: {circuit: panel, maxKW: 11.04}},
    {name: b, charger: {circuit: panel, maxKW: 11.04, wiring: [L2, L3, L1]}},
    {name: c, charger: {circuit: site, maxKW: 11.04}}]}}`

func at(seconds int) time.Time { return time.Unix(int64(1_700_000_000+seconds), 0) }

func TestVerdicts(t *testing.T) {
	limit := func(c *checker.Checker, second int, name string, currentA float64) {
		c.SetLimit(at(second), name, checker.Limit{CurrentA: currentA})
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
			c.SetLimit(at(10), "a", checker.Limit{CurrentA: 16, Phases: 1})
			c.SetLimit(at(10), "b", checker.Limit{CurrentA: 16, Phases: 1})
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
		"a charger that is cut off keeps its part, and the others may not take more than theirs": {
			play: func(c *checker.Checker) {
				limit(c, 10, "a", 10)
				c.SetInformed(at(15), "a", at(15))
				c.SetLoad(at(20), "panel", 0, [3]float64{4, 4, 4})
				limit(c, 30, "b", 8)
				limit(c, 99, "b", 9)
			},
			wantSeconds: 1, wantStory: "came to 19",
		},
		"a charger with no limit": {
			play: func(c *checker.Checker) {
				c.SetLimit(at(10), "a", checker.Limit{None: true, CurrentA: 16})
				limit(c, 96, "b", 6)
			},
			wantSeconds: 4, wantStory: "headroom of 4",
		},
	} {
		t.Run(name, func(t *testing.T) {
			doc, err := manifest.Read(strings.NewReader(site), "site.yaml", ".")
			if err != nil {
				t.Fatal(err)
			}
			c := checker.New(at(0), &doc.Network.Spec)
			for _, name := range []string{"a", "b", "c"} {
				limit(c, 0, name, 0)
			}
			test.play(c)
			if got := c.Report(at(100)); got.Overload.Seconds() != test.wantSeconds || !strings.Contains(got.First, test.wantStory) {
				t.Errorf("got %+v, want %g s and %q", got, test.wantSeconds, test.wantStory)
			}
		})
	}
}
