package safety

import (
	"slices"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// spans is how many stretches of time a commitment has: a period, the next, and all later ones.
const spans = 3

// commitment is the highest limits that a charger may have in force, and the shares that its agent
// keeps for them. The neighbours store it, so that the site can make room for the charger when the
// agent is gone. The agent stores it too, so that it can leave the charger alone after a restart.
// It is never changed once made.
type commitment struct {
	// Version grows with each new commitment of an agent.
	Version uint64         `json:"version"`
	First   Period         `json:"first"`
	LimitsA [spans]float64 `json:"limitsA"`
	// Phases is how many the limits are sized for, or 0 where they only stand in for a schedule that is not known.
	Phases int             `json:"phases"`
	Rails  []committedRail `json:"rails"`
}

type committedRail struct {
	Rail     wiring.RailID         `json:"rail,string"`
	Loads    [spans]float64        `json:"loads"`
	Portions [spans]wiring.Portion `json:"portions"`
}

// periodOfSpan is the inverse of span.
func periodOfSpan(first Period, span int) Period {
	if span == spans-1 {
		return forever
	}
	return first + Period(span)
}

func (c *commitment) span(p Period) int { return int(min(max(p-c.First, 0), spans-1)) }

func (c *commitment) limitA(p Period) float64 { return c.LimitsA[c.span(p)] }

// on returns the load and the portion of one rail in a period. Both are 0 for a nil commitment.
func (c *commitment) on(id wiring.RailID, p Period) (load float64, portion wiring.Portion) {
	if c == nil {
		return 0, wiring.Portion{}
	}
	for k := range c.Rails {
		if rail := &c.Rails[k]; rail.Rail == id {
			return rail.Loads[c.span(p)], rail.Portions[c.span(p)]
		}
	}
	return 0, wiring.Portion{}
}

// raises reports whether a limit of this period or the next is higher than in an earlier commitment.
func (c *commitment) raises(earlier *commitment) bool {
	return c.limitA(c.First) > earlier.limitA(c.First) || c.limitA(c.First+1) > earlier.limitA(c.First+1)
}

// saysTheSame reports whether an earlier commitment says what this one does, from this one's first period on.
func (c *commitment) saysTheSame(earlier *commitment) bool {
	if earlier == nil || earlier.Phases != c.Phases || len(earlier.Rails) != len(c.Rails) {
		return false
	}
	for span := range spans {
		p := periodOfSpan(c.First, span)
		differs := func(rail committedRail) bool {
			load, portion := earlier.on(rail.Rail, p)
			return load != rail.Loads[span] || portion != rail.Portions[span]
		}
		if earlier.limitA(p) != c.LimitsA[span] || slices.ContainsFunc(c.Rails, differs) {
			return false
		}
	}
	return true
}
