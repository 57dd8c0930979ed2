package v1alpha1

import "k8s.io/apimachinery/pkg/runtime"

// Custom is a game whose costs are a program of your own, built on gamenet.dev/gamenet/pkg/edge.
// It must be monotone, which gamenet cannot check.
type Custom struct {
	// Image holds that program as its entry point.
	// +kubebuilder:validation:MinLength=1
	Image string `json:"image"`
	// Lipschitz bounds how fast any agent's gradient changes with the decisions. The step sizes follow from it.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	Lipschitz *float64 `json:"lipschitz"`
	// Monotonicity is a lower bound on the game's strong monotonicity. Give it where it is far below
	// lipschitz, so that the agents do not take slow progress for convergence. Give 0 for a game that is
	// monotone, but not strongly.
	// +optional
	Monotonicity *float64 `json:"monotonicity,omitempty"`
	// Aggregative says that costs depend on the others only through the sum of all decisions, which then have one size.
	// +optional
	Aggregative bool `json:"aggregative,omitempty"`
	// Parameters go to every agent's program.
	// +optional
	Parameters *runtime.RawExtension `json:"parameters,omitempty"`
	// Inputs are named random values that every agent's program can draw from.
	// +optional
	Inputs map[string]Value `json:"inputs,omitempty"`
	// Constraints bind the participants together.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Constraints []Constraint `json:"constraints,omitempty"`
}

// Participant is an agent of a custom game. It decides x in [lower, upper].
type Participant struct {
	// Lower bounds each number of the decision, and fixes how many there are. -1e30 is no bound.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Lower []float64 `json:"lower"`
	// Upper bounds each number of the decision. 1e30 is no bound.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Upper []float64 `json:"upper"`
	// Parameters go to this agent's program alone, on top of the model's.
	// +optional
	Parameters *runtime.RawExtension `json:"parameters,omitempty"`
	// Inputs are this agent's alone, on top of the model's.
	// +optional
	Inputs map[string]Value `json:"inputs,omitempty"`
	// Usage is the participant's part in the shared constraints.
	// +optional
	Usage []Usage `json:"usage,omitempty"`
	// Constraints bind this agent alone.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Constraints []OwnConstraint `json:"constraints,omitempty"`
	// Start is the decision from which the iteration begins, within the bounds. The default is the one nearest to 0.
	// +optional
	Start []float64 `json:"start,omitempty"`
}
