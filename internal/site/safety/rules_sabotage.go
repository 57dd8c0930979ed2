//go:build sabotage

package safety

// Broken is the rule that is switched off. It exists only in test builds.
var Broken Rule

func broken(r Rule) bool { return r == Broken }

// SafetyRules lists the rules without which a circuit is overloaded.
func SafetyRules() []Rule {
	return []Rule{
		RuleSharesExpire, RuleHomesSumToOne, RuleRunningTotals, RuleLimitWithinShare, RuleLimitsExpire, RuleBoundaryMargin,
		RuleFallbackFits, RuleKeepWhatIsInForce, RuleUnansweredWrites, RuleUnconfirmedAtFull, RuleRecoverBeforeUse,
		RuleEarlierScheduleCounts, RuleRecordOnlyKeeps, RuleVotesCoverLimits, RuleLesserOfTwoWirings, RuleLoweredLimitSpreads,
		RuleWorstLoadAfterSilence, RuleRaiseOnFreshReading, RuleNoticeDisobedience, RuleRoomForCharger, RuleRoomForSilentAgent,
	}
}

// ServiceRules lists the rules without which cars are paused or kept waiting for no cause.
func ServiceRules() []Rule {
	return []Rule{RuleSharesMove, RuleRestartKeepsLimit, RuleGatherBeforePausing, RuleRetryOnRoom, RuleBaseGoesLast}
}
