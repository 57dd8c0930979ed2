package solver

import (
	"errors"
	"fmt"
	"slices"
)

// MaxSize bounds the numbers in one agent's message, so that it fits in 4 MiB.
const MaxSize = 400_000

// Problem is one agent's place in a game: all that the iteration needs but its cost.
type Problem struct {
	// Size is how many numbers the agent decides.
	Size int `json:"size"`
	// Weights holds the weight of the edge to each neighbour, which must be equal at its two ends.
	// Everything else counts neighbours in this order.
	Weights []float64 `json:"weights"`

	// AllSize is the length of all decisions in a row, and Offset is where this agent's begins.
	// Only the network algorithms use them.
	AllSize int `json:"allSize,omitempty"`
	Offset  int `json:"offset,omitempty"`

	// TotalSize is the length of the aggregate, or 0 in a game that has none.
	TotalSize int `json:"totalSize,omitempty"`
	// Aggregate maps decisions to the aggregate: this agent's own in the aggregative algorithms,
	// and all of them in the network algorithms.
	Aggregate Matrix `json:"aggregate,omitempty"`

	// Start is where the iteration begins: this agent's decision in the aggregative algorithms, and
	// all decisions in the network algorithms. The default is 0.
	Start []float64 `json:"start,omitempty"`
	// Units gives each number of the decision a typical size, above 0 and at most 1. The agent steps
	// as if it decided x/Units, so state Constants, and scale rows, for those numbers. Units need
	// ProximalAlways, a network algorithm and the prox of a [Box].
	Units []float64 `json:"units,omitempty"`

	// StepScale lengthens this agent's step in the accelerated AggregativeEdge, and shortens the steps
	// of its estimate and multipliers to match. It is for an agent far larger than the rest. State
	// Constants.Curvature and Monotonicity for its cost times StepScale. The default, and the least, is 1.
	StepScale float64 `json:"stepScale,omitempty"`

	// Constraints are the shared constraints that the agent takes part in or relays.
	Constraints []Constraint `json:"constraints,omitempty"`
}

// Constraint is one agent's part in a block of rows Σ Usage·x ≤ Σ Share, summed over the agents.
// Scale each row so that the largest norm that any agent has in it is about 1.
type Constraint struct {
	// ID is above 0, and the same at every agent that carries the block.
	ID int `json:"id"`
	// Usage is empty at an agent that only relays the block.
	Usage Matrix `json:"usage,omitempty"`
	// Share is the agent's part of the limit, a number for each row. Any split gives the same
	// equilibrium, but one that follows need takes fewer rounds.
	Share []float64 `json:"share"`
	// Equal makes the rows equalities, whose multipliers may be negative. It is the same at every carrier.
	Equal bool `json:"equal,omitempty"`
	// Cost prices the rows instead of limiting them. Every carrier has one, or none does.
	Cost *RowCost `json:"cost,omitempty"`

	// Neighbours lists those that carry the block too; nil means all. The carriers must be connected.
	// An empty list makes the block a constraint of this agent alone.
	Neighbours []int `json:"neighbours,omitzero"`
	// Laplacian replaces Constants.Laplacian for a block that only some agents carry.
	Laplacian float64 `json:"laplacian,omitempty"`
	// Members is how many agents use the block. The default is all. The accelerated iteration then
	// need not take an excess for one that all agents have, and stops sooner on a large site.
	Members int `json:"members,omitempty"`
	// Gain multiplies the block's multiplier step, and is the same at every carrier. The default is 1.
	Gain float64 `json:"gain,omitempty"`
}

func (p *Problem) check(o *Options) error {
	algorithm, columns, message := o.Algorithm, p.Size, p.TotalSize
	switch {
	case p.Size < 1 || p.Size > MaxSize:
		return fmt.Errorf("size is %d, not 1 to %d", p.Size, MaxSize)
	case p.TotalSize < 0 || p.TotalSize > MaxSize:
		return fmt.Errorf("totalSize is %d, not 0 to %d", p.TotalSize, MaxSize)
	case slices.ContainsFunc(p.Weights, func(w float64) bool { return !positive(w) }):
		return errors.New("weights must be above 0")
	case p.StepScale != 0 && !(p.StepScale >= 1 && finite(p.StepScale)):
		return errors.New("stepScale must be at least 1")
	case algorithm.aggregative() && p.TotalSize == 0:
		return fmt.Errorf("%s needs an aggregate, but totalSize is 0", algorithm)
	case !algorithm.aggregative():
		if p.AllSize > MaxSize || !fits(p.Offset, p.Size, p.AllSize) {
			return fmt.Errorf("offset %d and size %d do not fit allSize %d, of at most %d", p.Offset, p.Size, p.AllSize, MaxSize)
		}
		columns, message = p.AllSize, p.AllSize
	}
	if len(p.Start) > 0 && (len(p.Start) != columns || !allFinite(p.Start)) {
		return fmt.Errorf("start must be %d finite numbers", columns)
	}
	if err := p.checkUnits(o); err != nil {
		return err
	}
	if err := p.Aggregate.check(p.TotalSize, columns); err != nil {
		return fmt.Errorf("aggregate: %w", err)
	}
	seen := map[int]bool{}
	for i, c := range p.Constraints {
		if c.ID <= estimateChannel || seen[c.ID] {
			return fmt.Errorf("constraints[%d]: id %d must be above 0 and unique", i, c.ID)
		}
		if err := c.check(p); err != nil {
			return fmt.Errorf("constraints[%d]: %w", i, err)
		}
		seen[c.ID] = true
		message += len(c.Share)
	}
	if message > MaxSize {
		return fmt.Errorf("a message would hold %d numbers, and the most is %d", message, MaxSize)
	}
	return nil
}

func (p *Problem) checkUnits(o *Options) error {
	switch {
	case len(p.Units) == 0:
	case o.Proximal != ProximalAlways || o.Algorithm.aggregative():
		return errors.New("units need proximal to be Always, and a network algorithm")
	case len(p.Units) != p.Size || slices.ContainsFunc(p.Units, func(u float64) bool { return !(u > 0 && u <= 1) }):
		return fmt.Errorf("units must be %d numbers above 0 and at most 1", p.Size)
	}
	return nil
}

func (c *Constraint) check(p *Problem) error {
	switch {
	case !allFinite(c.Share):
		return errors.New("share must be finite")
	case slices.ContainsFunc(c.Neighbours, func(j int) bool { return j < 0 || j >= len(p.Weights) }):
		return fmt.Errorf("neighbours %v must be below %d", c.Neighbours, len(p.Weights))
	case !optional(c.Laplacian) || !optional(c.Gain) || c.Members < 0:
		return errors.New("laplacian, members and gain must not be negative")
	case c.Cost != nil && c.Equal:
		return errors.New("equalities have no cost")
	case c.Cost != nil:
		if err := c.Cost.check(len(c.Share)); err != nil {
			return fmt.Errorf("cost: %w", err)
		}
	}
	if err := c.Usage.check(len(c.Share), p.Size); err != nil {
		return fmt.Errorf("usage: %w", err)
	}
	return nil
}

// optional reports whether v is a valid setting whose zero means the default.
func optional(v float64) bool { return v == 0 || positive(v) }
