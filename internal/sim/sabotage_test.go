//go:build sabotage

package sim_test

import (
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/site/safety"
)

// Package soak switches the other rules off, on random sites.
func TestAFaultShowsEachRuleSwitchedOff(t *testing.T) {
	defer func() { safety.Broken = "" }()
	for rule, test := range ruleTests {
		t.Run(string(rule), func(t *testing.T) {
			safety.Broken = rule
			service, broken := test.run(t)
			if slices.Contains(safety.ServiceRules(), rule) {
				broken = service
			}
			if broken == nil {
				t.Error("the promise is kept without it")
			}
			t.Log(broken)
		})
	}
	for rule, test := range plantRuleTests {
		t.Run(string(rule), func(t *testing.T) {
			safety.Broken = rule
			report := test.run(t)
			if report.Overload == 0 {
				t.Error("the promise is kept without it")
			}
			t.Log(report.First)
		})
	}
}
