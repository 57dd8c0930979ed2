//go:build sabotage

package safety

// Broken is the rule that is switched off. It exists only in test builds.
var Broken Rule

func broken(r Rule) bool { return r == Broken }

// ServiceRules lists the rules without which cars are paused or kept waiting for no cause.
// Without any other, a circuit is overloaded.
func ServiceRules() []Rule {
	return []Rule{
		RuleSharesMove, RuleRestartKeepsLimit, RuleVotesCoverLimits, RuleGatherBeforePausing, RuleRetryOnRoom, RuleBaseGoesLast,
		RuleOlderProcessYields,
	}
}
