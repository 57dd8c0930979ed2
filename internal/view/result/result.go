// Package result gathers the agents' answers, and prints them as a table, JSON or CSV.
package result

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/status"
)

// Version is that of the JSON form. Keys may be added without raising it.
const Version = 1

// Result is where a game's agents stopped.
type Result struct {
	Version   int                `json:"version"`
	Name      string             `json:"name"`
	Algorithm v1alpha1.Algorithm `json:"algorithm"`
	Converged bool               `json:"converged"`
	// State is that of the first agent that has not converged, if there is one.
	State    status.State `json:"state"`
	Rounds   int          `json:"rounds"`
	Residual float64      `json:"residual"`
	// SolveSeconds is the time of the rounds alone.
	SolveSeconds float64 `json:"solveSeconds"`
	// SimulatedSeconds is their time on simulated edges.
	SimulatedSeconds float64 `json:"simulatedSeconds,omitempty"`
	// Equilibria is empty unless the result has converged, and they have been counted.
	Equilibria Equilibria `json:"equilibria,omitempty"`
	// Distance is from a known answer, relative to its size.
	Distance *float64 `json:"distance,omitempty"`
	// Faults name the agents whose gradient was not finite, and where.
	Faults []string `json:"faults,omitempty"`
	// Messages and Bytes count what the agents sent along their edges, over a broker or simulated edges.
	Messages *uint64 `json:"messages,omitempty"`
	Bytes    *uint64 `json:"bytes,omitempty"`

	Agents []Agent `json:"agents"`
	// Multipliers holds each constraint's price: one number, or for a circuit one per slot.
	Multipliers map[string][]float64 `json:"multipliers"`
	// GridKW is the site's expected import in each slot, and negative for export. See AddBill.
	GridKW []float64   `json:"gridKW,omitempty"`
	Bill   *model.Bill `json:"bill,omitempty"`

	network *v1alpha1.GameNetwork
}

// Agent is one agent's answer.
type Agent struct {
	Name string `json:"name"`
	// Decision is empty for an agent that has not stopped.
	Decision []float64 `json:"decision"`
}

// New gathers the statuses of a defaulted network's agents, which are in the order of spec.agents.
func New(gn *v1alpha1.GameNetwork, statuses []status.Status, elapsed time.Duration) *Result {
	r := &Result{
		Version: Version, Name: gn.Name, Algorithm: gn.Spec.Solver.Algorithm, State: status.Converged,
		SolveSeconds: elapsed.Seconds(), Multipliers: zeroMultipliers(&gn.Spec), network: gn,
	}
	for i, s := range slices.Backward(statuses) {
		if s.State != status.Converged {
			r.State = s.State
		}
		r.Rounds, r.Residual = max(r.Rounds, s.Round), max(r.Residual, s.Residual)
		r.Agents = append(r.Agents, Agent{Name: gn.Spec.Agents[i].Name, Decision: append([]float64{}, s.Decision...)})
		// The agents agree on the prices to within the tolerance, so those of the first will do.
		for _, m := range s.Multipliers {
			if all := r.Multipliers[m.Name]; m.At >= 0 && m.At <= len(all) {
				copy(all[m.At:], m.Values)
			}
		}
	}
	slices.Reverse(r.Agents)
	r.Faults = gradientFaults(statuses)
	r.Converged = r.State == status.Converged
	return r
}

func gradientFaults(statuses []status.Status) (faults []string) {
	for _, s := range statuses {
		for _, c := range s.Conditions {
			if c.Type == status.GradientNotFinite {
				faults = append(faults, fmt.Sprintf("agent %q: %s", s.Agent, c.Message))
			}
		}
	}
	return faults
}

// Decisions returns all decisions, one after another.
func (r *Result) Decisions() (all []float64) {
	for _, agent := range r.Agents {
		all = append(all, agent.Decision...)
	}
	return all
}

func zeroMultipliers(spec *v1alpha1.GameNetworkSpec) map[string][]float64 {
	multipliers, length := map[string][]float64{}, 1
	if spec.Charging != nil {
		length = int(*spec.Charging.Slots)
	}
	for _, name := range constraintNames(spec) {
		multipliers[name] = make([]float64, length)
	}
	return multipliers
}

func constraintNames(spec *v1alpha1.GameNetworkSpec) []string {
	var names []string
	switch {
	case spec.Cournot != nil:
		for _, market := range spec.Cournot.Markets {
			names = append(names, market.Name)
		}
	case spec.Quadratic != nil:
		for _, constraint := range spec.Quadratic.Constraints {
			names = append(names, constraint.Name)
		}
	case spec.Custom != nil:
		for _, constraint := range spec.Custom.Constraints {
			names = append(names, constraint.Name)
		}
	case spec.Charging != nil:
		for _, circuit := range spec.Charging.Circuits {
			names = append(names, circuit.Name)
			if circuit.ExportLimitKW != nil && !spec.Charging.Live() {
				names = append(names, compile.ExportName(circuit.Name))
			}
		}
		if spec.PricesGrid() && !spec.Charging.Live() {
			names = append(names, compile.GridName)
		}
	}
	for _, agent := range spec.Agents {
		var own []v1alpha1.OwnConstraint
		if agent.Player != nil {
			own = agent.Player.Constraints
		} else if agent.Participant != nil {
			own = agent.Participant.Constraints
		}
		for _, constraint := range own {
			names = append(names, compile.OwnConstraintName(agent.Name, constraint.Name))
		}
	}
	return names
}

// CountTraffic adds up what the agents have sent.
func (r *Result) CountTraffic(statuses []status.Status) {
	r.Messages, r.Bytes = new(uint64), new(uint64)
	for _, s := range statuses {
		*r.Messages += s.Traffic.Sent
		*r.Bytes += s.Traffic.SentBytes
	}
}

// WriteJSON writes the result as one object.
func (r *Result) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// at returns a number of the decision, or 0 where the agent has given none.
func (a *Agent) at(k int) float64 {
	if k >= len(a.Decision) {
		return 0
	}
	return a.Decision[k]
}
