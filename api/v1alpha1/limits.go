package v1alpha1

// The stated size limits. Validate refuses a manifest that passes one. The
// markers on the types repeat them for the API server.
const (
	MaxAgents      = 10_000
	MaxEdges       = 100_000
	MaxSignals     = 1_000
	MaxMarkets     = 1_000
	MaxConstraints = 1_000
	MaxClients     = 1_000
	MaxCircuits    = 2_000
	// MaxDimension bounds the numbers in one agent's decision.
	MaxDimension = 1_000
	// MaxSlots is a week of quarter-hours.
	MaxSlots = 672
	// MaxScenarios bounds the rows of a signal's samples, and its days of history.
	MaxScenarios = 10_000
	// MaxCompleteAgents bounds a Complete topology, whose edges grow as the square.
	MaxCompleteAgents = 1_000
	// MaxMagnitude bounds every number, so that products of them stay finite.
	MaxMagnitude = 1e15
)
