//go:build sabotage

package soak_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/sim/soak"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// batch is how many seeds run at once. Most rules are noticed in the first few.
	batch     = 2
	mostSeeds = 400
)

// firstSeeds holds, for each rule that random sites show, a seed from which one is soon found.
// The other rules have other layers behind them, and need the faults of package sim's rules_test.go.
var firstSeeds = map[safety.Rule]uint64{
	safety.RuleSharesExpire: 12, safety.RuleHomesSumToOne: 1, safety.RuleRunningTotals: 11, safety.RuleLimitWithinShare: 1,
	safety.RuleLimitsExpire: 8, safety.RuleBoundaryMargin: 48, safety.RuleKeepWhatIsInForce: 3, safety.RuleUnansweredWrites: 3,
	safety.RuleUnconfirmedAtFull: 3, safety.RuleWorstLoadAfterSilence: 4, safety.RuleNoticeDisobedience: 85, safety.RuleSharesMove: 1,
	safety.RuleOlderProcessYields: soak.FirstFailoverSeed,
}

func TestTheSimulatorNoticesEachRuleSwitchedOff(t *testing.T) {
	for _, rule := range slices.Sorted(maps.Keys(firstSeeds)) {
		want := soak.ErrOverload
		if slices.Contains(safety.ServiceRules(), rule) {
			want = soak.ErrService
		}
		t.Run(string(rule), func(t *testing.T) { wantNoticed(t, rule, want) })
	}
}

// wantNoticed looks for a seed that fails with the rule off, and does not fail so with it on.
func wantNoticed(t *testing.T, rule safety.Rule, want error) {
	t.Helper()
	for first := firstSeeds[rule]; first < firstSeeds[rule]+mostSeeds; first += batch {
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
