package result

import (
	"fmt"
	"slices"
	"strings"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
)

// Advice says why a result has not converged, and what may help.
func (r *Result) Advice() string {
	const mostFaults = 5
	if len(r.Faults) > 0 {
		return strings.Join(r.Faults[:min(len(r.Faults), mostFaults)], "\n") +
			"\nKeep the bounds where the cost is defined, and give each agent a start there. Estimates of the others can lie outside their bounds."
	}
	spec := &r.network.Spec
	remedies := costRemedies(spec)
	if spec.Solver.Steps != (v1alpha1.Steps{}) {
		remedies = append([]string{"leave out spec.solver.steps, for automatic ones"}, remedies...)
	}
	if r.State == status.Diverged {
		if len(remedies) == 0 {
			remedies = []string{"check the scale of the game's numbers"}
		}
		return "the iteration diverged; " + strings.Join(remedies, "; or ")
	}
	remedies = append([]string{"raise spec.solver.maxRounds (--max-rounds)"}, remedies...)
	if shape := spec.Topology.Shape; len(spec.Agents) > 3 && shape != v1alpha1.ShapeComplete && shape != v1alpha1.ShapeExpander {
		remedies = append(remedies, fmt.Sprintf("choose a better connected topology than %s, such as Expander", shape))
	}
	if algorithm := spec.Solver.Algorithm; len(spec.Agents) > 2 && (algorithm == v1alpha1.NetworkNode || algorithm == v1alpha1.AggregativeNode) {
		remedies = append(remedies, "use the algorithm "+strings.Replace(string(algorithm), "Node", "Edge", 1))
	}
	return "the rounds ran out before the agents converged; " + strings.Join(remedies, "; or ")
}

// costRemedies are for what the compiler could not check.
func costRemedies(spec *v1alpha1.GameNetworkSpec) (remedies []string) {
	if game := spec.Custom; game != nil {
		remedies = append(remedies, "check spec.custom.lipschitz, and that the game is monotone")
		if game.Monotonicity == nil {
			remedies = append(remedies, "set spec.custom.monotonicity to 0 if it is not strongly monotone")
		}
	}
	for _, agent := range spec.Agents {
		if p, q := agent.Player, agent.Participant; (p != nil && unbounded(p.Lower, p.Upper)) || (q != nil && unbounded(q.Lower, q.Upper)) {
			return append(remedies, "give finite bounds, without which there may be no equilibrium")
		}
	}
	return remedies
}

func unbounded(lower, upper []float64) bool {
	return slices.Min(lower) <= -v1alpha1.Unbounded || slices.Max(upper) >= v1alpha1.Unbounded
}
