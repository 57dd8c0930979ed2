package status

import "slices"

// The types of the conditions that concern an agent's neighbours and its shares.
const (
	// SharesUnknown is an agent that has restarted and keeps its limit, but cannot raise it
	// until the agents have voted or the period ends.
	SharesUnknown = "SharesUnknown"
	// EditPending says that some agents lack the edited wiring.
	EditPending = "EditPending"
	// AgentSilent says that a neighbour does not answer, and that its charger counts at its stored schedule.
	AgentSilent = "AgentSilent"
	// OldRelease says that a neighbour sends the share messages of release 70f1837.
	OldRelease = "OldRelease"
)

// Has reports whether a condition of this type holds.
func (s *Status) Has(conditionType string) bool {
	return slices.ContainsFunc(s.Conditions, func(c Condition) bool { return c.Type == conditionType })
}

// AwaitsOthers reports whether the condition is to be expected while other agents start, or take a new config.
func (c Condition) AwaitsOthers() bool {
	return slices.Contains([]string{SharesUnknown, EditPending, AgentSilent, "SignalStale", "NoPrices"}, c.Type)
}
