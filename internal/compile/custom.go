package compile

import (
	"encoding/json"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

func (c *compiler) custom() {
	game := c.spec.Custom
	c.buildGraph(nil)
	c.constants.Lipschitz, c.constants.Monotonicity = *game.Lipschitz, ptr.Deref(game.Monotonicity, 0)
	for i, agent := range c.spec.Agents {
		c.agents[i].Custom, c.agents[i].Problem.Size = c.participant(i, agent.Participant), len(agent.Participant.Lower)
	}
	if size := c.agents[0].Problem.Size; game.Aggregative {
		c.placeDecisions(size, func(int) solver.Matrix { return solver.Matrix{{Length: size, Value: 1}} })
	} else {
		c.placeDecisions(0, func(int) solver.Matrix { return nil })
	}
	if !c.aggregative() {
		places := make([]config.Place, len(c.agents))
		for i := range c.agents {
			a := &c.agents[i]
			places[i], a.Custom.Places = config.Place{Agent: a.Name, Offset: a.Problem.Offset, Size: a.Problem.Size}, places
		}
	}
	c.setStarts()
	if game.Monotonicity != nil && *game.Monotonicity == 0 {
		c.constants.Skew = *game.Lipschitz
		c.useProximal()
	}
	rows := c.constraintRows(specPath.Child("custom", "constraints"), game.Constraints)
	c.checkFeasible(rows, func(i int) solver.Box { return c.agents[i].Custom.Box })
	c.addRows(rows)
}

func (c *compiler) participant(i int, own *v1alpha1.Participant) *config.Custom {
	p := &config.Custom{Box: c.decision(i).box, Inputs: map[string]config.Value{}}
	for _, parameters := range []*runtime.RawExtension{c.spec.Custom.Parameters, own.Parameters} {
		if parameters != nil {
			p.Parameters = append(p.Parameters, json.RawMessage(parameters.Raw))
		}
	}
	inputs := map[string]v1alpha1.Value{}
	maps.Copy(inputs, c.spec.Custom.Inputs)
	maps.Copy(inputs, own.Inputs)
	// In order, so that the signals, and with them the config, are the same each time.
	for _, name := range slices.Sorted(maps.Keys(inputs)) {
		p.Inputs[name] = c.number(new(inputs[name])).assignTo(i)
	}
	return p
}
