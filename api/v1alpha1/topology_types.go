package v1alpha1

// Shape names a communication graph.
// +kubebuilder:validation:Enum=Expander;Ring;Line;Star;Complete;Custom
type Shape string

// The shapes. Ring and Line follow the order of spec.agents, and the first agent is the hub of a Star.
const (
	ShapeExpander Shape = "Expander"
	ShapeRing     Shape = "Ring"
	ShapeLine     Shape = "Line"
	ShapeStar     Shape = "Star"
	ShapeComplete Shape = "Complete"
	ShapeCustom   Shape = "Custom"
)

// Shapes lists every shape.
func Shapes() []Shape {
	return []Shape{ShapeExpander, ShapeRing, ShapeLine, ShapeStar, ShapeComplete, ShapeCustom}
}

// Topology is the graph along which agents exchange messages.
//
// +kubebuilder:validation:XValidation:rule="!has(self.edges) || (has(self.shape) && self.shape == 'Custom')",message="edges need shape Custom"
type Topology struct {
	// Shape is the graph. The default, Expander, needs few rounds and few edges.
	// +optional
	Shape Shape `json:"shape,omitempty"`
	// Edges are the edges of a Custom graph, which must connect all agents.
	// +kubebuilder:validation:MaxItems=100000
	// +optional
	Edges []Edge `json:"edges,omitempty"`
}

// Edge joins two agents, in both directions.
type Edge struct {
	// From names one agent.
	From string `json:"from"`
	// To names the other.
	To string `json:"to"`
	// Weight is how strongly the two pull towards each other. The default is 1.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +optional
	Weight *float64 `json:"weight,omitempty"`
}
