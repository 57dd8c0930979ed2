package v1alpha1

import (
	"fmt"
	"math"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

var (
	specPath   = field.NewPath("spec")
	agentsPath = specPath.Child("agents")
)

// Validate returns the faults of a defaulted GameNetwork that show without
// reading data or doing linear algebra. It stops after a hundred.
func (gn *GameNetwork) Validate() field.ErrorList {
	spec := &gn.Spec
	c := &checker{spec: spec}
	c.label(field.NewPath("metadata", "name"), gn.Name)
	if gn.Namespace != "" {
		c.label(field.NewPath("metadata", "namespace"), gn.Namespace)
	}
	c.solver(specPath.Child("solver"), &spec.Solver)
	if !c.count(agentsPath, len(spec.Agents), 1, MaxAgents) ||
		!c.count(specPath.Child("signals"), len(spec.Signals), 0, MaxSignals) {
		return c.errs
	}
	c.agents = indexNames(c, agentsPath, spec.Agents, func(a *Agent) string { return a.Name })
	c.signals = indexNames(c, specPath.Child("signals"), spec.Signals, func(s *Signal) string { return s.Name })
	for i := range spec.Signals {
		c.signal(specPath.Child("signals").Index(i), &spec.Signals[i])
	}
	c.topology(specPath.Child("topology"), &spec.Topology)
	c.model()
	c.pods()
	c.clients(specPath.Child("clients"))
	return c.errs
}

// A model ties a field of the spec to the block that its agents carry.
//
// +kubebuilder:object:generate=false
type model struct {
	name, block string
	chosen      bool
	hasBlock    func(*Agent) bool
	// check may assume that every agent has the block.
	check func(*field.Path)
}

func (c *checker) models() []model {
	return []model{
		{"cournot", "producer", c.spec.Cournot != nil, func(a *Agent) bool { return a.Producer != nil }, c.cournot},
		{"quadratic", "player", c.spec.Quadratic != nil, func(a *Agent) bool { return a.Player != nil }, c.quadratic},
		{"charging", "charger", c.spec.Charging != nil, func(a *Agent) bool { return a.Charger != nil || a.Inverter() != nil }, c.charging},
		{"custom", "participant", c.spec.Custom != nil, func(a *Agent) bool { return a.Participant != nil }, c.custom},
	}
}

func (c *checker) model() {
	var names []string
	var chosen []model
	for _, m := range c.models() {
		names = append(names, m.name)
		if m.chosen {
			chosen = append(chosen, m)
		}
	}
	switch len(chosen) {
	case 0:
		c.add(field.Required(specPath, "give one model: "+strings.Join(names, ", ")))
	case 1:
		if c.blocksMatch(chosen[0]) {
			chosen[0].check(specPath.Child(chosen[0].name))
		}
	default:
		c.add(field.Forbidden(specPath.Child(chosen[1].name), "a network has one model, and this one also has "+chosen[0].name))
	}
}

func (c *checker) blocksMatch(chosen model) bool {
	complete := true
	for _, m := range c.models() {
		for i := range c.spec.Agents {
			agent := &c.spec.Agents[i]
			if m.hasBlock(agent) == m.chosen {
				continue
			}
			block := m.block
			switch {
			case m.name == "charging" && agent.Solar != nil:
				block = "solar"
			case m.name == "charging" && agent.Battery != nil:
				block = "battery"
			}
			path := agentsPath.Index(i).Child(block)
			detail := fmt.Sprintf("agent %q is in a %s game, whose agents have the block %s", agent.Name, chosen.name, chosen.block)
			if m.chosen {
				c.add(field.Required(path, detail))
				complete = false
			} else {
				c.add(field.Forbidden(path, detail))
			}
		}
	}
	return complete
}

func (c *checker) solver(path *field.Path, s *Solver) {
	if oneOf(c, path.Child("algorithm"), s.Algorithm, Algorithms()...) && s.Algorithm.Aggregative() && !c.spec.hasAggregate() {
		c.invalid(path.Child("algorithm"), string(s.Algorithm), "this game has no aggregate; use %s or %s", NetworkEdge, NetworkNode)
	}
	oneOf(c, path.Child("acceleration"), s.Acceleration, AccelerationAuto, AccelerationNone)
	c.optional(path.Child("tolerance"), s.Tolerance, bound{func(v float64) bool { return v > 0 && v < 1 }, "must be above 0 and below 1"})
	c.between(path.Child("maxRounds"), s.MaxRounds, 1, math.MaxInt32)
	if s.Seed < 0 {
		c.invalid(path.Child("seed"), s.Seed, "%s", nonNegative.must)
	}

	batches := path.Child("batches")
	c.optional(batches.Child("scale"), s.Batches.Scale, positive)
	c.optional(batches.Child("offset"), s.Batches.Offset, positive)
	c.optional(batches.Child("exponent"), s.Batches.Exponent, bound{func(v float64) bool { return v > 1 && v <= 16 }, "must be above 1 and at most 16"})

	steps := path.Child("steps")
	c.optional(steps.Child("decision"), s.Steps.Decision, positive)
	c.optional(steps.Child("consensus"), s.Steps.Consensus, positive)
	c.optional(steps.Child("tracking"), s.Steps.Tracking, positive)
	c.optional(steps.Child("multiplier"), s.Steps.Multiplier, positive)
	c.optional(steps.Child("flow"), s.Steps.Flow, positive)
}
