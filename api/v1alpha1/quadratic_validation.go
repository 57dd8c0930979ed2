package v1alpha1

import (
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func (c *checker) quadratic(path *field.Path) {
	constraints, ok := c.constraints(path.Child("constraints"), c.spec.Quadratic.Constraints)
	if !ok {
		return
	}
	for i, agent := range c.spec.Agents {
		at, player := agentsPath.Index(i).Child("player"), agent.Player
		size := len(player.Lower)
		if !c.count(at.Child("lower"), size, 1, MaxDimension) {
			continue
		}
		each := numberOf(agent.Name)
		c.box(at, player.Lower, player.Upper, player.Start, each)
		c.ownConstraints(at.Child("constraints"), player.Constraints, size, each)
		if len(player.Linear) > 0 && c.length(at.Child("linear"), len(player.Linear), size, each) {
			for k := range player.Linear {
				c.value(at.Child("linear").Index(k), &player.Linear[k])
			}
		}
		c.couplings(at.Child("couplings"), player.Couplings, size, each)
		c.usage(at.Child("usage"), player.Usage, constraints, size, each)
	}
}

func numberOf(agent string) string { return fmt.Sprintf("number that agent %q decides", agent) }

func (c *checker) constraints(path *field.Path, list []Constraint) (index, bool) {
	if !c.count(path, len(list), 0, MaxConstraints) {
		return index{}, false
	}
	for i, constraint := range list {
		c.limit(path.Index(i), constraint.Name, constraint.Limit, constraint.Relation)
	}
	return indexNames(c, path, list, func(k *Constraint) string { return k.Name }), true
}

func (c *checker) ownConstraints(path *field.Path, list []OwnConstraint, size int, each string) {
	if !c.count(path, len(list), 0, MaxConstraints) {
		return
	}
	for i, constraint := range list {
		c.vector(path.Index(i).Child("coefficients"), constraint.Coefficients, size, each)
		c.limit(path.Index(i), constraint.Name, constraint.Limit, constraint.Relation)
	}
	indexNames(c, path, list, func(k *OwnConstraint) string { return k.Name })
}

func (c *checker) limit(path *field.Path, constraint string, limit *float64, relation Relation) {
	c.required(path.Child("limit"), limit, anyNumber, named("constraint", constraint))
	if relation != "" {
		oneOf(c, path.Child("relation"), relation, RelationAtMost, RelationAtLeast, RelationEqual)
	}
}

func (c *checker) box(path *field.Path, lower, upper, start []float64, each string) {
	size := len(lower)
	if !c.bounds(path.Child("lower"), lower, -Unbounded, size, each) || !c.bounds(path.Child("upper"), upper, Unbounded, size, each) {
		return
	}
	started := len(start) > 0 && c.vector(path.Child("start"), start, size, each)
	for k := range lower {
		if upper[k] < lower[k] {
			c.invalid(path.Child("upper").Index(k), upper[k], "is below its lower bound, %g", lower[k])
		} else if started && (start[k] < lower[k] || start[k] > upper[k]) {
			c.invalid(path.Child("start").Index(k), start[k], "is outside its bounds, %g to %g", lower[k], upper[k])
		}
	}
}

// bounds is like vector, but also takes infinite, and anything beyond it.
func (c *checker) bounds(path *field.Path, v []float64, infinite float64, size int, each string) bool {
	if !c.length(path, len(v), size, each) {
		return false
	}
	i := slices.IndexFunc(v, func(x float64) bool { return !sane(x) && !(x/infinite >= 1) })
	if i >= 0 {
		c.invalid(path.Index(i), fmt.Sprint(v[i]), "must be a number between -%g and %[1]g, or %g for no bound", MaxMagnitude, infinite)
	}
	return i < 0
}

func (c *checker) couplings(path *field.Path, couplings []Coupling, size int, each string) {
	if !c.count(path, len(couplings), 1, MaxAgents) {
		return
	}
	seen := make(map[string]bool, len(couplings))
	for i, coupling := range couplings {
		matrix := path.Index(i).Child("matrix")
		other, ok := c.referOnce(path.Index(i).Child("agent"), coupling.Agent, c.agents, seen)
		if !ok || !c.length(matrix, len(coupling.Matrix), size, each) {
			continue
		}
		columns, eachColumn := len(c.spec.Agents[other].Player.Lower), numberOf(coupling.Agent)
		for r, row := range coupling.Matrix {
			if columns == 0 || !c.vector(matrix.Index(r), row, columns, eachColumn) {
				break
			}
		}
	}
}

func (c *checker) usage(path *field.Path, usage []Usage, constraints index, size int, each string) {
	seen := make(map[string]bool, len(usage))
	for i, use := range usage {
		c.referOnce(path.Index(i).Child("constraint"), use.Constraint, constraints, seen)
		c.vector(path.Index(i).Child("coefficients"), use.Coefficients, size, each)
	}
}
