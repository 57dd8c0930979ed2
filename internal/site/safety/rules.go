package safety

// Rule names something on which the promise rests. In a build with the tag sabotage, the simulator
// switches each off in turn, to show that it would notice.
type Rule string

// The rules.
const (
	RuleSharesExpire      Rule = "shares-expire"
	RuleHomesSumToOne     Rule = "homes-sum-to-one"
	RuleRunningTotals     Rule = "running-totals"
	RuleLimitWithinShare  Rule = "limit-within-share"
	RuleLimitsExpire      Rule = "limits-expire"
	RuleBoundaryMargin    Rule = "boundary-margin"
	RuleFallbackFits      Rule = "fallback-fits"
	RuleKeepWhatIsInForce Rule = "keep-what-is-in-force"
	RuleUnansweredWrites  Rule = "unanswered-writes"
	RuleUnconfirmedAtFull Rule = "unconfirmed-at-full-power"
	RuleBlankHoldsNothing Rule = "blank-holds-nothing"
	RuleBlankChargerFull  Rule = "blank-charger-at-full-power"
	RuleNewWiringAfresh   Rule = "new-wiring-afresh"
)
