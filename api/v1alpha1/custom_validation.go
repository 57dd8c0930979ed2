package v1alpha1

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

func (c *checker) custom(path *field.Path) {
	game := c.spec.Custom
	if game.Image == "" {
		c.add(field.Required(path.Child("image"), "name the image that holds the game's program"))
	} else if strings.ContainsAny(game.Image, " \t\n") {
		c.invalid(path.Child("image"), game.Image, "must hold no white space")
	}
	c.required(path.Child("lipschitz"), game.Lipschitz, positive, "a custom game")
	c.optional(path.Child("monotonicity"), game.Monotonicity, nonNegative)
	c.programData(path, game.Parameters, game.Inputs)
	constraints, ok := c.constraints(path.Child("constraints"), game.Constraints)
	if !ok {
		return
	}
	first := c.spec.Agents[0]
	for i, agent := range c.spec.Agents {
		at, own, each := agentsPath.Index(i).Child("participant"), agent.Participant, numberOf(agent.Name)
		if !c.count(at.Child("lower"), len(own.Lower), 1, MaxDimension) {
			continue
		}
		if size := len(first.Participant.Lower); game.Aggregative && size > 0 {
			c.length(at.Child("lower"), len(own.Lower), size, numberOf(first.Name)+", as the game is aggregative")
		}
		c.box(at, own.Lower, own.Upper, own.Start, each)
		c.ownConstraints(at.Child("constraints"), own.Constraints, len(own.Lower), each)
		c.programData(at, own.Parameters, own.Inputs)
		c.usage(at.Child("usage"), own.Usage, constraints, len(own.Lower), each)
	}
}

func (c *checker) programData(path *field.Path, parameters *runtime.RawExtension, inputs map[string]Value) {
	if parameters != nil && !bytes.HasPrefix(parameters.Raw, []byte("{")) {
		c.invalid(path.Child("parameters"), string(parameters.Raw), "must be a block of keys and values")
	}
	for _, name := range slices.Sorted(maps.Keys(inputs)) {
		c.value(path.Child("inputs").Key(name), new(inputs[name]))
	}
}
