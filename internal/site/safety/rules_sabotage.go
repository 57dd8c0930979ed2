//go:build sabotage

package safety

// Broken is the rule that is switched off. It exists only in test builds.
var Broken Rule

func broken(r Rule) bool { return r == Broken }

// Rules lists every Rule.
func Rules() []Rule {
	return []Rule{
		RuleSharesExpire, RuleHomesSumToOne, RuleRunningTotals, RuleLimitWithinShare, RuleLimitsExpire, RuleBoundaryMargin,
		RuleFallbackFits, RuleKeepWhatIsInForce, RuleUnansweredWrites, RuleUnconfirmedAtFull, RuleBlankHoldsNothing,
		RuleBlankChargerFull, RuleNewWiringAfresh,
	}
}
