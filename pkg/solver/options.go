package solver

import (
	"cmp"
	"errors"
	"fmt"
)

// Algorithm names one of the four forms of the iteration.
type Algorithm string

// In the aggregative forms an agent estimates the average decision, and in the network forms every
// decision. Edge forms take one exchange of messages a round, and node forms two.
const (
	AggregativeEdge Algorithm = "AggregativeEdge"
	AggregativeNode Algorithm = "AggregativeNode"
	NetworkEdge     Algorithm = "NetworkEdge"
	NetworkNode     Algorithm = "NetworkNode"
)

func (a Algorithm) aggregative() bool { return a == AggregativeEdge || a == AggregativeNode }
func (a Algorithm) nodeBased() bool   { return a == AggregativeNode || a == NetworkNode }

// Defaults of Options.
const (
	DefaultTolerance = 1e-3
	DefaultMaxRounds = 1_000_000
)

// Options are the settings of a game. All but Stream must be the same at every agent.
type Options struct {
	// Algorithm has no default.
	Algorithm Algorithm `json:"algorithm"`
	// Constants describe the game and the graph. The step sizes follow from them.
	Constants Constants `json:"constants"`
	// Tolerance is the relative distance from the equilibrium at which to stop. The default is DefaultTolerance.
	Tolerance float64 `json:"tolerance,omitempty"`
	// MaxRounds is the round at which to give up. An agent that is stepped on gets as many again.
	// The default is DefaultMaxRounds.
	MaxRounds int `json:"maxRounds,omitempty"`
	// Seed and Stream fix the agent's draws. Give each agent its own Stream.
	Seed   uint64 `json:"seed,omitempty"`
	Stream uint64 `json:"stream,omitempty"`
	// Batches is how samples grow. The default is DefaultBatches.
	Batches Batches `json:"batches,omitzero"`
	// Steps overrides the automatic step sizes.
	Steps Steps `json:"steps,omitzero"`
	// Accelerate rebalances the steps as it goes, on a game with a potential and a known Monotonicity.
	// AggregativeEdge also takes longer ones, and its Problem.Aggregate must have a norm of at most 1.
	// AggregativeNode ignores it. The agents return to the plain iteration if they do not settle.
	Accelerate bool `json:"accelerate,omitempty"`
	// Proximal solves games that are monotone, but not strongly or only barely, and those in which
	// the plain iteration is slow. It takes the place of Accelerate, and does not go with Warm.
	Proximal Proximal `json:"proximal,omitempty"`
	// Warm keeps what Agent.Resume needs to start from the last answer. It slows rounds a little.
	Warm bool `json:"warm,omitempty"`
}

// Constants are the few numbers about the whole game that every agent knows. They give away no cost.
type Constants struct {
	// Agents is how many agents play.
	Agents int `json:"agents"`
	// Laplacian is the largest eigenvalue of the graph's Laplacian, and Diameter its diameter. See [Graph].
	Laplacian float64 `json:"laplacian"`
	Diameter  int     `json:"diameter"`
	// Gap is the smallest eigenvalue above 0, divided by the largest. The default is about that of a ring as wide.
	Gap float64 `json:"gap,omitempty"`
	// Lipschitz bounds how fast any agent's gradient changes with what it estimates.
	Lipschitz float64 `json:"lipschitz"`
	// Curvature bounds how fast it changes with the agent's own decision, the total held fixed.
	// The default is Lipschitz. A smaller one lets Options.Accelerate take longer steps.
	Curvature float64 `json:"curvature,omitempty"`
	// Usage is the largest squared spectral norm of an agent's constraint rows. The default is 1.
	// With Options.Accelerate a typical one will do, as an agent with more shortens its own step.
	Usage float64 `json:"usage,omitempty"`
	// Potential is true where the gradients are those of one function. Such a game hardly ever
	// cycles, so the agents wait longer before they shorten their steps.
	Potential bool `json:"potential,omitempty"`
	// Skew bounds the norm of the antisymmetric part of the game's Jacobian, which makes decisions
	// circle. Only Options.Proximal uses it. Where it is not known, give Lipschitz.
	Skew float64 `json:"skew,omitempty"`

	// Monotonicity is a lower bound on the game's strong monotonicity, and Leverage the smallest
	// coefficient in a scaled constraint row. In a badly scaled game a large error hides behind a
	// small step, so either one makes the agents ask for a smaller step before they stop.
	Monotonicity float64 `json:"monotonicity,omitempty"`
	Leverage     float64 `json:"leverage,omitempty"`
	// Sensitivity stands in for a Monotonicity of 0 in the proximal iteration. It is the least rate
	// at which the gradient changes, among the directions in which it changes at all.
	Sensitivity float64 `json:"sensitivity,omitempty"`
	// Floor is the size of decision below which the tolerance is absolute. The default is 1e-9.
	Floor float64 `json:"floor,omitempty"`
}

// Steps are the step sizes of the iteration. Zero is automatic.
type Steps struct {
	// Decision is α. Setting it turns off backing off.
	Decision float64 `json:"decision,omitempty"`
	// Consensus is c.
	Consensus float64 `json:"consensus,omitempty"`
	// Tracking is γ.
	Tracking float64 `json:"tracking,omitempty"`
	// Multiplier is δ.
	Multiplier float64 `json:"multiplier,omitempty"`
	// Flow is ν.
	Flow float64 `json:"flow,omitempty"`
}

func (o Options) withDefaults() Options {
	o.Tolerance = cmp.Or(o.Tolerance, DefaultTolerance)
	o.MaxRounds = cmp.Or(o.MaxRounds, DefaultMaxRounds)
	o.Batches = cmp.Or(o.Batches, DefaultBatches())
	o.Accelerate = o.Accelerate && o.Proximal == ProximalNever && o.Algorithm != AggregativeNode && o.Constants.Potential && o.Constants.Monotonicity > 0 && o.Steps == Steps{}
	c := &o.Constants
	c.Laplacian = cmp.Or(c.Laplacian, 1) // A lone agent has no graph.
	c.Diameter = cmp.Or(c.Diameter, 1)
	c.Gap = cmp.Or(c.Gap, ringGap(c.Diameter))
	c.Curvature = cmp.Or(c.Curvature, c.Lipschitz)
	c.Usage = cmp.Or(c.Usage, 1)
	c.Leverage = cmp.Or(c.Leverage, 1)
	c.Floor = cmp.Or(c.Floor, 1e-9)
	return o
}

func (o *Options) check() error {
	c, s, b := o.Constants, o.Steps, o.Batches
	switch {
	case !o.Algorithm.aggregative() && o.Algorithm != NetworkEdge && o.Algorithm != NetworkNode:
		return fmt.Errorf("unknown algorithm %q", o.Algorithm)
	case !positive(o.Tolerance) || o.MaxRounds < 1:
		return errors.New("tolerance and maxRounds must be above 0")
	case o.Proximal != ProximalNever && o.Proximal != ProximalAlways && o.Proximal != ProximalIfSlow:
		return fmt.Errorf("unknown proximal %q", o.Proximal)
	case o.Proximal != ProximalNever && o.Warm:
		return errors.New("proximal does not go with warm")
	case c.Agents < 1 || c.Diameter < 1 || c.Diameter > c.Agents:
		return errors.New("constants: agents must be above 0, and diameter at most that")
	case !positive(c.Lipschitz) || !positive(c.Laplacian) || !positive(c.Usage) || !positive(c.Leverage) ||
		!positive(c.Floor) || !positive(c.Gap) || !positive(c.Curvature) || !optional(c.Monotonicity) || !optional(c.Skew) || !optional(c.Sensitivity):
		return fmt.Errorf("constants: lipschitz must be above 0, and nothing negative, in %+v", c)
	case !positive(b.Scale) || !optional(b.Offset) || !positive(b.Exponent):
		return fmt.Errorf("batches: scale and exponent must be above 0, and offset not negative, in %+v", b)
	case !optional(s.Decision) || !optional(s.Consensus) || !optional(s.Tracking) || !optional(s.Multiplier) || !optional(s.Flow):
		return fmt.Errorf("steps: none may be negative, in %+v", s)
	}
	return nil
}
