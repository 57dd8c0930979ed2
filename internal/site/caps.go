package site

import (
	"errors"
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/safety"
)

// caps is what is known of the grid operators' caps. One that is not known counts as the lowest that the manifest allows.
type caps struct {
	limitsKW map[string]float64 // by operator
	// unknown says why one is not known, or is nil.
	unknown error
	// connectedAt is when the broker was last in reach.
	connectedAt time.Time
}

func newCaps(now time.Time) caps { return caps{limitsKW: map[string]float64{}, connectedAt: now} }

// Cap takes a grid operator's cap on all chargers together, or +Inf where it is lifted.
func (c *Core) Cap(now time.Time, operator string, limitKW float64) {
	c.caps.limitsKW[operator] = limitKW
	c.applyCaps(now, nil)
}

// UnreadableCap says that a grid operator has sent a cap that cannot be read.
func (c *Core) UnreadableCap(now time.Time, operator string, err error) {
	c.doubtCap(operator)
	c.applyCaps(now, err)
}

// ApplyCaps applies the caps that a new Core has from the previous one, and the lowest for any other.
func (c *Core) ApplyCaps(now time.Time) { c.applyCaps(now, nil) }

// CapError says why the lowest cap is assumed, or is nil if every cap is known.
func (c *Core) CapError() error { return c.caps.unknown }

// doubtCap forgets an operator's cap, unless that is no higher than the lowest.
func (c *Core) doubtCap(operator string) {
	if c.caps.limitsKW[operator] > c.lowestCapKW() {
		delete(c.caps.limitsKW, operator)
	}
}

func (c *Core) lowestCapKW() float64 {
	for _, rail := range c.site.Seat.Site.Rails {
		if rail.LowestCapKW != nil {
			return *rail.LowestCapKW
		}
	}
	return math.Inf(1)
}

// applyCaps gives the safety layer the lowest of the operators' caps. cause is why one may be unknown.
func (c *Core) applyCaps(now time.Time, cause error) {
	c.caps.unknown = nil
	if len(c.site.GridOperators) == 0 {
		return
	}
	if cause == nil {
		cause = errors.New("`gamenet cap` sets or lifts it")
	}
	limitKW := math.Inf(1)
	for _, operator := range c.site.GridOperators {
		capKW, known := c.caps.limitsKW[operator]
		if !known {
			capKW = c.lowestCapKW()
			c.caps.unknown = fmt.Errorf("the cap of %s is not known, so the lowest is assumed: %w", operator, cause)
		}
		limitKW = min(limitKW, capKW)
	}
	c.guard.Cap(now, limitKW)
	c.watchHeadroom(now)
	c.publishDrawBounds(now)
}

// watchBroker doubts the caps once a new one could have been missed for as long as a meter may be silent.
func (c *Core) watchBroker(now time.Time, connected bool) {
	if connected {
		c.caps.connectedAt = now
		return
	}
	if now.Sub(c.caps.connectedAt) >= safety.MeterTimeout && c.caps.unknown == nil {
		for operator := range c.caps.limitsKW {
			c.doubtCap(operator)
		}
		c.applyCaps(now, errors.New("the broker is out of reach"))
	}
}
