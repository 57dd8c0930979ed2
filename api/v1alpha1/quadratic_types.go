package v1alpha1

// Quadratic is a game whose gradients are affine. It must be monotone, but need not be symmetric.
type Quadratic struct {
	// Constraints bind the players together.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Constraints []Constraint `json:"constraints,omitempty"`
}

// Constraint limits the sum of all agents' usage.
type Constraint struct {
	// Name is a DNS label by which usage refers to the constraint.
	Name string `json:"name"`
	// Limit is the most that the usage may sum to, unless relation says otherwise.
	Limit *float64 `json:"limit"`
	// Relation is how the usage stands to the limit: AtMost, the default, AtLeast or Equal.
	// +optional
	Relation Relation `json:"relation,omitempty"`
}

// Relation is how a sum stands to its limit.
// +kubebuilder:validation:Enum=AtMost;AtLeast;Equal
type Relation string

// The relations. An empty one is RelationAtMost.
const (
	RelationAtMost  Relation = "AtMost"
	RelationAtLeast Relation = "AtLeast"
	RelationEqual   Relation = "Equal"
)

// Unbounded stands for infinity in upper, and its negative in lower, since JSON has none. So does anything beyond it.
const Unbounded = 1e30

// OwnConstraint limits coefficients · x, where x is one agent's decision.
type OwnConstraint struct {
	// Name is a DNS label. A result shows the constraint's multiplier as AGENT/NAME.
	Name string `json:"name"`
	// Coefficients has an entry for each number of the decision.
	Coefficients []float64 `json:"coefficients"`
	// Limit is the most that coefficients · x may be, unless relation says otherwise.
	Limit *float64 `json:"limit"`
	// Relation is how coefficients · x stands to the limit: AtMost, the default, AtLeast or Equal.
	// +optional
	Relation Relation `json:"relation,omitempty"`
}

// Player decides x in [lower, upper]. The gradient of its cost is linear plus,
// for each coupling, the matrix times that agent's decision.
type Player struct {
	// Lower bounds each number of the decision, and fixes how many there are. -1e30 is no bound.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Lower []float64 `json:"lower"`
	// Upper bounds each number of the decision. 1e30 is no bound.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Upper []float64 `json:"upper"`
	// Linear is the constant part of the gradient, a value for each number. The default is 0.
	// +optional
	Linear []Value `json:"linear,omitempty"`
	// Couplings say how decisions, the player's own included, move its gradient.
	// +kubebuilder:validation:MinItems=1
	Couplings []Coupling `json:"couplings"`
	// Usage is the player's part in the shared constraints.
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

// Coupling is one block of the game's matrix.
type Coupling struct {
	// Agent names the agent whose decision is multiplied.
	Agent string `json:"agent"`
	// Matrix has a row for each number of this player's decision, and a column for each of that agent's.
	Matrix [][]float64 `json:"matrix"`
}

// Usage adds coefficients · x to a shared constraint.
type Usage struct {
	// Constraint names one of the model's constraints.
	Constraint string `json:"constraint"`
	// Coefficients has an entry for each number of the decision.
	Coefficients []float64 `json:"coefficients"`
}
