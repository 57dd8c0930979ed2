package compile

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

// decision is what a player and a participant both say about the numbers that they decide.
type decision struct {
	path        *field.Path
	box         solver.Box
	start       []float64
	usage       []v1alpha1.Usage
	constraints []v1alpha1.OwnConstraint
}

func (c *compiler) decision(agent int) decision {
	path := agentsPath.Index(agent)
	if p := c.spec.Agents[agent].Player; p != nil {
		return decision{path.Child("player"), boxOf(p.Lower, p.Upper), p.Start, p.Usage, p.Constraints}
	}
	p := c.spec.Agents[agent].Participant
	return decision{path.Child("participant"), boxOf(p.Lower, p.Upper), p.Start, p.Usage, p.Constraints}
}

// boxOf gives every infinite bound as v1alpha1.Unbounded, which JSON can hold.
func boxOf(lower, upper []float64) solver.Box {
	box := solver.Box{Lower: slices.Clone(lower), Upper: slices.Clone(upper)}
	for k := range lower {
		box.Lower[k], box.Upper[k] = max(lower[k], -v1alpha1.Unbounded), min(upper[k], v1alpha1.Unbounded)
	}
	return box
}

// constraintRows returns the shared constraints, whose list is at path, and then each agent's own.
func (c *compiler) constraintRows(path *field.Path, shared []v1alpha1.Constraint) []row {
	index, rows := make(map[string]int, len(shared)), make([]row, 0, len(shared))
	for k, constraint := range shared {
		index[constraint.Name] = k
		rows = append(rows, row{name: constraint.Name, path: path.Index(k), limit: *constraint.Limit, relation: constraint.Relation})
	}
	for i, agent := range c.spec.Agents {
		d := c.decision(i)
		for _, usage := range d.usage {
			r := &rows[index[usage.Constraint]]
			r.uses = append(r.uses, use{i, usage.Coefficients})
		}
		for k, own := range d.constraints {
			rows = append(rows, row{
				name: OwnConstraintName(agent.Name, own.Name), path: d.path.Child("constraints").Index(k),
				limit: *own.Limit, relation: own.Relation, uses: []use{{i, own.Coefficients}}, own: true,
			})
		}
	}
	return rows
}

// OwnConstraintName returns the name under which an agent's own constraint has its multiplier.
func OwnConstraintName(agent, constraint string) string { return agent + "/" + constraint }

// setStarts passes on the manifest's starting point, if it gives any part of one. In the network
// algorithms every agent gets all of it, or its estimates of 0 would pull the others away from there.
func (c *compiler) setStarts() {
	starts, given := make([][]float64, len(c.agents)), false
	for i := range c.agents {
		d := c.decision(i)
		starts[i], given = make([]float64, len(d.box.Lower)), given || len(d.start) > 0
		copy(starts[i], d.start)
		d.box.Prox(starts[i], 0)
	}
	if !given {
		return
	}
	all := slices.Concat(starts...)
	for i := range c.agents {
		c.agents[i].Problem.Start = all
		if c.aggregative() {
			c.agents[i].Problem.Start = starts[i]
		}
	}
}
