package v1alpha1

import (
	"fmt"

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
		c.box(at, player.Lower, player.Upper, each)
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
		c.required(path.Index(i).Child("limit"), constraint.Limit, anyNumber, named("constraint", constraint.Name))
	}
	return indexNames(c, path, list, func(k *Constraint) string { return k.Name }), true
}

func (c *checker) box(path *field.Path, lower, upper []float64, each string) {
	if !c.vector(path.Child("lower"), lower, len(lower), each) || !c.vector(path.Child("upper"), upper, len(lower), each) {
		return
	}
	for k := range lower {
		if upper[k] < lower[k] {
			c.invalid(path.Child("upper").Index(k), upper[k], "is below its lower bound, %g", lower[k])
		}
	}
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
