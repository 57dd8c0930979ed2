//go:build sabotage

package soak_test

import (
	"errors"
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/sim/soak"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// batch is how many seeds run at once. Most rules are noticed in the first few.
	batch     = 8
	mostSeeds = 2000
)

func TestTheSimulatorNoticesEachRuleSwitchedOff(t *testing.T) {
	for _, rule := range safety.SafetyRules() {
		t.Run(string(rule), func(t *testing.T) { wantNoticed(t, rule, soak.ErrOverload) })
	}
	for _, rule := range safety.ServiceRules() {
		t.Run(string(rule), func(t *testing.T) { wantNoticed(t, rule, soak.ErrService) })
	}
}

// wantNoticed looks for a seed that fails with the rule off, and does not fail so with it on.
func wantNoticed(t *testing.T, rule safety.Rule, want error) {
	t.Helper()
	for first := uint64(1); first <= mostSeeds; first += batch {
		safety.Broken = rule
		failures := soak.Run(t.Context(), first, batch, batch).Failures
		safety.Broken = ""
		if k := slices.IndexFunc(failures, func(f soak.Failure) bool {
			if !errors.Is(f.Err, want) {
				return false
			}
			_, err := soak.Trial(f.Seed, nil)
			return !errors.Is(err, want)
		}); k >= 0 {
			t.Logf("seed %d: %v", failures[k].Seed, failures[k].Err)
			return
		}
	}
	t.Errorf("none of %d seeds found %v", mostSeeds, want)
}
