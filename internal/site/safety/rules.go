package safety

// Rule names something on which a promise rests. In a build with the tag sabotage, the simulator
// switches each off in turn, to show that it would notice.
type Rule string

// The rules of the promise of safety.
const (
	RuleSharesExpire          Rule = "shares-expire"
	RuleHomesSumToOne         Rule = "homes-sum-to-one"
	RuleRunningTotals         Rule = "running-totals"
	RuleLimitWithinShare      Rule = "limit-within-share"
	RuleLimitsExpire          Rule = "limits-expire"
	RuleBoundaryMargin        Rule = "boundary-margin"
	RuleFallbackFits          Rule = "fallback-fits"
	RuleKeepWhatIsInForce     Rule = "keep-what-is-in-force"
	RuleUnansweredWrites      Rule = "unanswered-writes"
	RuleUnconfirmedAtFull     Rule = "unconfirmed-at-full-power"
	RuleRecoverBeforeUse      Rule = "recover-before-use"
	RuleEarlierScheduleCounts Rule = "earlier-schedule-counts"
	RuleRecordOnlyKeeps       Rule = "record-only-keeps"
	RuleLesserOfTwoWirings    Rule = "lesser-of-two-wirings"
	RuleLoweredLimitSpreads   Rule = "lowered-limit-spreads"
	RuleWorstLoadAfterSilence Rule = "worst-load-after-silence"
	RuleRaiseOnFreshReading   Rule = "raise-on-fresh-reading"
	RuleNoticeDisobedience    Rule = "notice-disobedience"
	RuleRoomForCharger        Rule = "room-for-unreachable-charger"
	RuleRoomForSilentAgent    Rule = "room-for-silent-agent"
)

// The rules of the promise of service.
const (
	RuleSharesMove          Rule = "shares-move"
	RuleRestartKeepsLimit   Rule = "restart-keeps-limit"
	RuleVotesCoverLimits    Rule = "votes-cover-limits"
	RuleGatherBeforePausing Rule = "gather-before-pausing"
	RuleRetryOnRoom         Rule = "retry-on-room"
	RuleBaseGoesLast        Rule = "base-goes-last"
	RuleOlderProcessYields  Rule = "older-process-yields"
)
