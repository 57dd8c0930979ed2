package sim_test

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site/safety"
)

// plantRuleTest is a fault that only one rule for plants stands against. The site has a charger and then the plants, in full sun.
type plantRuleTest struct {
	circuit string
	plants  []string
	fault   func(*gridSite)
}

const (
	tightCircuit = "limitKW: 15, worstLoadKW: 0, " + otherLoadMeter
	tightExport  = "limitKW: 100, exportLimitKW: 10"
)

// loadFallsAfter has the building use the sun, until it stops just after a fault.
func loadFallsAfter(fault func(*gridSite)) func(*gridSite) {
	return func(s *gridSite) {
		s.setBuilding(30)
		s.Run(time.Minute)
		fault(s)
		s.setBuilding(0)
	}
}

var plantRuleTests = map[safety.Rule]plantRuleTest{
	safety.RuleChargeWithinLimit: {tightCircuit, []string{solar60, battery30}, func(*gridSite) {}},
	safety.RuleConfirmWhenSlowed: {tightCircuit, []string{solar60, battery30}, func(s *gridSite) {
		s.AlterInverter(2, "it becomes slow", func(v *simulated.Inverter) { v.Lag = 15 * time.Second })
		s.Plug(0, hungry(s.site))
	}},
	safety.RuleSetPointsRevert:    {tightExport, []string{solar60}, loadFallsAfter(func(s *gridSite) { s.Stop(1) })},
	safety.RuleLastingStaysFixed:  {tightExport, []string{lastingSolar}, loadFallsAfter(func(s *gridSite) { s.Stop(1) })},
	safety.RuleExportFollowsMeter: {tightExport, []string{solar60}, loadFallsAfter(func(*gridSite) {})},
	safety.RuleExportAfterSilence: {tightExport, []string{solar60}, loadFallsAfter(func(s *gridSite) { s.SetMeter("c", sim.MeterSilent) })},
}

func (test plantRuleTest) run(t *testing.T) checker.Report {
	t.Helper()
	s := newGridSite(t, "", test.circuit, append([]string{threePhase16}, test.plants...)...)
	s.judgedElsewhere = true
	s.SetSun(1, 55)
	s.Run(2 * time.Minute)
	test.fault(s)
	s.Run(3 * time.Minute)
	return s.Report()
}

func TestEachRuleForPlantsMeetsItsFault(t *testing.T) {
	for rule, test := range plantRuleTests {
		if report := test.run(t); report.Overload > 0 {
			t.Errorf("%s: overload for %s: %s", rule, report.Overload, report.First)
		}
	}
}
