package v1alpha1

// Algorithm names one of the four forms of the iteration.
// +kubebuilder:validation:Enum=AggregativeEdge;AggregativeNode;NetworkEdge;NetworkNode
type Algorithm string

// In the aggregative forms an agent estimates the average decision, and in the
// network forms every decision. Edge forms take one exchange a round, node forms two.
const (
	AggregativeEdge Algorithm = "AggregativeEdge"
	AggregativeNode Algorithm = "AggregativeNode"
	NetworkEdge     Algorithm = "NetworkEdge"
	NetworkNode     Algorithm = "NetworkNode"
)

// Algorithms lists every algorithm.
func Algorithms() []Algorithm {
	return []Algorithm{AggregativeEdge, AggregativeNode, NetworkEdge, NetworkNode}
}

// Aggregative reports whether agents estimate only the average decision.
func (a Algorithm) Aggregative() bool { return a == AggregativeEdge || a == AggregativeNode }

// Acceleration says whether the iteration may go beyond its plain form to save rounds.
// +kubebuilder:validation:Enum=Auto;None
type Acceleration string

// The settings of Acceleration. There is no "Off", which kubectl would read as false.
const (
	AccelerationAuto Acceleration = "Auto"
	AccelerationNone Acceleration = "None"
)

// DefaultTolerance is the default of Solver.Tolerance.
const DefaultTolerance = 1e-3

// Solver tunes the iteration.
type Solver struct {
	// Algorithm is the form of the iteration. The default is AggregativeEdge, or
	// NetworkEdge for a game that has no aggregate.
	// +optional
	Algorithm Algorithm `json:"algorithm,omitempty"`
	// Tolerance is the relative distance from the equilibrium at which the agents stop. The default is 0.001,
	// and 0.1 on a live charging site.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +kubebuilder:validation:Maximum=1
	// +kubebuilder:validation:ExclusiveMaximum=true
	// +optional
	Tolerance *float64 `json:"tolerance,omitempty"`
	// MaxRounds is the round at which the agents give up. The default is 1,000,000. A live charging site
	// uses its plan as it stands after every so many rounds, by default 2,000, and goes on after a rest.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxRounds *int32 `json:"maxRounds,omitempty"`
	// Seed fixes every random draw, and the Expander topology. The default is 0.
	// +kubebuilder:validation:Minimum=0
	// +optional
	Seed int64 `json:"seed,omitempty"`
	// Acceleration is Auto, the default, or None for the plain iteration.
	// +optional
	Acceleration Acceleration `json:"acceleration,omitempty"`
	// Batches sets how many samples are drawn in each round.
	// +optional
	Batches Batches `json:"batches,omitzero"`
	// Steps overrides the automatic step sizes.
	// +optional
	Steps Steps `json:"steps,omitzero"`
}

// Batches makes round k draw ⌈scale · (k + offset)^exponent⌉ samples. An absent field is automatic.
type Batches struct {
	// Scale multiplies the batch size.
	// +optional
	Scale *float64 `json:"scale,omitempty"`
	// Offset is added to the round.
	// +optional
	Offset *float64 `json:"offset,omitempty"`
	// Exponent is the growth of the batch. It must be above 1, or the noise does not die out.
	// +optional
	Exponent *float64 `json:"exponent,omitempty"`
}

// Steps are the step sizes of the iteration, each above 0. An absent one is automatic.
type Steps struct {
	// Decision is α, the step of an agent's own decision.
	// +optional
	Decision *float64 `json:"decision,omitempty"`
	// Consensus is c, the weight of disagreement with the neighbours' estimates.
	// +optional
	Consensus *float64 `json:"consensus,omitempty"`
	// Tracking is γ, the step of the estimate of the average decision.
	// +optional
	Tracking *float64 `json:"tracking,omitempty"`
	// Multiplier is δ, the step of the prices of the shared constraints.
	// +optional
	Multiplier *float64 `json:"multiplier,omitempty"`
	// Flow is ν, the step at which slack in the constraints moves between neighbours.
	// +optional
	Flow *float64 `json:"flow,omitempty"`
}
