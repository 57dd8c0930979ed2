package v1alpha1

import "cmp"

// Default fills in the optional fields that have a fixed default. Those that
// depend on the data, such as step sizes, stay nil.
func (gn *GameNetwork) Default() {
	spec := &gn.Spec
	algorithm := AggregativeEdge
	if !spec.hasAggregate() {
		algorithm = NetworkEdge
	}
	spec.Solver.Algorithm = cmp.Or(spec.Solver.Algorithm, algorithm)
	spec.Solver.Acceleration = cmp.Or(spec.Solver.Acceleration, AccelerationAuto)
	if spec.Charging != nil && spec.Charging.Live() {
		setDefault(&spec.Solver.Tolerance, DefaultLiveTolerance)
	}
	setDefault(&spec.Solver.Tolerance, DefaultTolerance)

	spec.Topology.Shape = cmp.Or(spec.Topology.Shape, ShapeExpander)
	for i := range spec.Topology.Edges {
		setDefault(&spec.Topology.Edges[i].Weight, 1)
	}
	if spec.Charging != nil {
		defaultCharging(spec)
	}
}

func (s *GameNetworkSpec) hasAggregate() bool {
	return s.Quadratic == nil && (s.Custom == nil || s.Custom.Aggregative)
}

func setDefault[T any](field **T, value T) {
	if *field == nil {
		*field = &value
	}
}
