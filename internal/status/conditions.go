package status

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
