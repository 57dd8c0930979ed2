package sim_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/site/safety"
)

// ruleTest is a fault that only one rule of the safety layer stands against.
type ruleTest struct {
	layout func(*layout)
	// fault returns what is wrong with the cars' service, if anything. The checker judges the safety.
	fault func(*garage) error
}

func fiveCars(l *layout) { l.cars = 5 }

func tightSite(otherA float64, cars int) func(*layout) {
	return func(l *layout) { l.limitA, l.worstA, l.otherA, l.cars = 63, 35, otherA, cars }
}

func (g *garage) noPauseIn(d time.Duration) error {
	if got := g.watch(d); got.longestPause > 0 {
		return fmt.Errorf("a car is paused for %s", got.longestPause)
	}
	return nil
}

func (g *garage) runFor(d time.Duration) error {
	g.Run(d)
	return nil
}

var ruleTests = map[safety.Rule]ruleTest{
	safety.RuleFallbackFits: {nil, func(g *garage) error {
		g.stop(g.all()...)
		g.setLoad(g.worstA)
		return g.runFor(20 * time.Minute)
	}},
	safety.RuleRecoverBeforeUse: {fiveCars, func(g *garage) error {
		g.restart(7)
		g.After(3*time.Second, func() { g.plug(7) })
		return g.runFor(time.Minute)
	}},
	safety.RuleEarlierScheduleCounts: {nil, func(g *garage) error {
		g.restart(3)
		g.SetOnline(3, false)
		return g.runFor(2 * time.Minute)
	}},
	safety.RuleRecordOnlyKeeps: {func(l *layout) { l.chargers, l.limitA, l.worstA, l.otherA = 2, 40, 20, 20 }, func(g *garage) error {
		// The record says that the first charger has current, long after its share has gone to the second.
		g.SetReadOnly(0, true)
		g.Unplug(0)
		g.Run(2 * time.Minute)
		g.stop(1)
		g.restart(0)
		g.plug(0)
		g.After(time.Minute, func() { g.Jump(0, 2*time.Second, 10*time.Second) })
		return g.runFor(2 * time.Minute)
	}},
	safety.RuleLesserOfTwoWirings: {nil, func(g *garage) error {
		g.firstHalf = ", fallbackA: 12"
		g.rollOut(3*time.Minute, false)
		return g.runFor(11 * time.Minute)
	}},
	safety.RuleLoweredLimitSpreads: {nil, func(g *garage) error {
		g.limitA = 80
		g.rollOut(time.Minute, false)
		return g.runFor(time.Minute)
	}},
	safety.RuleRaiseOnFreshReading: {func(l *layout) { l.cars = 1 }, func(g *garage) error {
		g.SetMeter("c", sim.MeterSilent)
		g.setLoad(g.worstA)
		for _, i := range g.all()[1:5] {
			g.After(15*time.Second, func() { g.plug(i) })
		}
		return g.runFor(time.Minute)
	}},
	safety.RuleRoomForSilentAgent: {fiveCars, func(g *garage) error {
		g.stop(2)
		g.After(10*time.Second, func() { g.setLoad(g.worstA) })
		return g.runFor(time.Minute)
	}},
	safety.RuleRoomForCharger: {fiveCars, func(g *garage) error {
		g.SetOnline(2, false)
		g.After(10*time.Second, func() { g.setLoad(g.worstA) })
		return g.runFor(time.Minute)
	}},
	safety.RuleRestartKeepsLimit: {nil, func(g *garage) error {
		g.reboot()
		return g.noPauseIn(time.Minute)
	}},
	safety.RuleVotesCoverLimits: {fiveCars, func(g *garage) error {
		g.restart(g.all()...)
		g.SetRefuses(0, true)
		return g.noPauseIn(time.Minute)
	}},
	safety.RuleGatherBeforePausing: {tightSite(0, 8), func(g *garage) error {
		g.setLoad(13)
		return g.noPauseIn(time.Minute)
	}},
	safety.RuleBaseGoesLast: {tightSite(14, 8), func(g *garage) error {
		g.SetBroker(false)
		g.Run(2 * time.Minute)
		if charging := slices.DeleteFunc(g.all(), func(i int) bool { return g.Charger(i).DrawA() == 0 }); len(charging) < 4 {
			return fmt.Errorf("only the cars at %v go on, where 28 A have room for four", charging)
		}
		return nil
	}},
	safety.RuleRetryOnRoom: {tightSite(3, 8), func(g *garage) error {
		g.setLoad(35)
		g.Run(2 * time.Minute)
		g.setLoad(3)
		g.Run(30 * time.Second)
		if got := g.watch(time.Second); got.longestWait > 0 {
			return errors.New("a car still waits, 30 s after there is room again")
		}
		return nil
	}},
}

// run returns how the promise of service is broken, and how that of safety is.
func (test ruleTest) run(t *testing.T) (service, overload error) {
	t.Helper()
	l := usualLayout
	if test.layout != nil {
		test.layout(&l)
	}
	g := newGarage(t, l, nine.Add(5*time.Minute))
	g.judgedElsewhere = true
	service = test.fault(g)
	if report := g.Report(); report.Overload > 0 {
		overload = fmt.Errorf("overload for %s: %s", report.Overload, report.First)
	}
	return service, overload
}

func TestEachRuleMeetsItsFault(t *testing.T) {
	for rule, test := range ruleTests {
		t.Run(string(rule), func(t *testing.T) {
			t.Parallel()
			if service, overload := test.run(t); service != nil || overload != nil {
				t.Error(service, overload)
			}
		})
	}
}
