package site

import (
	"errors"
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// maxCapSkew is how wrong a sender's clock may be. A fast one prolongs the heartbeat, and a slow one shortens the duration.
	maxCapSkew = time.Minute
	// retainedWithin is how long after connecting the broker's retained caps have all come.
	retainedWithin = time.Minute
	// firstCapYear is later than the dates at which clocks start that have not been set.
	firstCapYear = 2025
)

var (
	errNoCap    = errors.New("`gamenet cap` sets or lifts it")
	errNoBroker = errors.New("the broker has been out of reach")
)

// caps is what is known of the grid operator's caps. One that is not known counts as the lowest that the manifest allows.
type caps struct {
	// latest is by sender: a client, or an agent that reads the contact.
	latest  map[string]sentCap
	contact contactReader
	// appliedKW is what the safety layer has.
	appliedKW float64
	// unknown says why one is not known, or is nil.
	unknown error
	// connectedAt is when the broker was last in reach, and disconnectedAt when it last was not.
	connectedAt, disconnectedAt time.Time
}

func newCaps(now time.Time) caps {
	return caps{latest: map[string]sentCap{}, connectedAt: now, disconnectedAt: now}
}

// isBackdated reports whether a cap was sent well after its date. A retained cap may be of any age, so this
// goes by the earliest time at which it can have been sent.
func (c *caps) isBackdated(now time.Time, sender string, m messages.Cap) bool {
	previous := c.latest[sender]
	if m.At.Equal(previous.datedAt) { // The broker repeats it.
		return previous.backdated
	}
	earliest := previous.heardAt
	if now.Sub(c.disconnectedAt) > retainedWithin || m.At.Year() < firstCapYear {
		earliest = now
	}
	return earliest.Sub(m.At) > maxCapSkew
}

// sentCap is one sender's cap.
type sentCap struct {
	limitKW float64
	// It is lifted at endsAt, and its sender counts as dead at staleAt. Zero is never.
	endsAt, staleAt time.Time
	// doubt says why a newer one may have been missed.
	doubt error
	// datedAt is by the sender's clock. heardAt is when the broker last delivered it.
	datedAt, heardAt time.Time
	// backdated says that its duration counts from a slow clock.
	backdated bool
}

func newSentCap(m messages.Cap) sentCap {
	after := func(seconds *int) time.Time {
		if seconds == nil {
			return time.Time{}
		}
		return m.At.Add(time.Duration(*seconds) * time.Second)
	}
	return sentCap{limitKW: m.KW(), endsAt: after(m.DurationSeconds), staleAt: after(m.HeartbeatSeconds)}
}

// at returns the cap in force, and an error if that is only assumed. Doubt never raises a cap.
func (s sentCap) at(now time.Time, lowestKW float64) (limitKW float64, err error) {
	limitKW = s.limitKW
	if due(now, s.endsAt) {
		limitKW = math.Inf(1)
	}
	switch {
	case s.doubt != nil && limitKW > lowestKW:
		return lowestKW, s.doubt
	case due(now, s.staleAt):
		return min(limitKW, lowestKW), fmt.Errorf("its heartbeat was due at %s", s.staleAt.UTC().Format(time.RFC3339))
	}
	return limitKW, nil
}

// Cap takes a grid operator's cap on all chargers together, or +Inf where it is lifted. It holds until the next.
func (c *Core) Cap(now time.Time, operator string, limitKW float64) {
	c.caps.latest[operator] = sentCap{limitKW: limitKW}
	c.ApplyCaps(now)
}

// CapMessage takes a checked cap from one of the config's CapSenders.
func (c *Core) CapMessage(now time.Time, sender string, m messages.Cap) {
	if c.hasOwnReading(sender) {
		return
	}
	sent := newSentCap(m)
	switch {
	case m.At.Sub(now) > maxCapSkew:
		sent = sentCap{limitKW: m.KW(), doubt: errors.New("it is dated in the future")}
	case m.DurationSeconds != nil && c.caps.isBackdated(now, sender, m):
		sent = sentCap{limitKW: m.KW(), doubt: errors.New("its sender's clock is behind"), backdated: true}
	}
	sent.datedAt, sent.heardAt = m.At, now
	c.caps.latest[sender] = sent
	c.updateCaps(now)
}

// UnreadableCap says that a sender's cap cannot be read.
func (c *Core) UnreadableCap(now time.Time, sender string, err error) {
	c.doubtCap(sender, err)
	c.updateCaps(now)
}

func (c *Core) doubtCap(sender string, why error) {
	sent, known := c.caps.latest[sender]
	if !known {
		sent.limitKW = math.Inf(1)
	}
	sent.doubt = why
	c.caps.latest[sender] = sent
}

// CapError says why the lowest cap is assumed, or is nil if every cap is known.
func (c *Core) CapError() error { return c.caps.unknown }

func (c *Core) lowestCapKW() float64 {
	for _, rail := range c.site.Seat.Site.Rails {
		if rail.LowestCapKW != nil {
			return *rail.LowestCapKW
		}
	}
	return math.Inf(1)
}

// ApplyCaps gives the safety layer the cap in force. A new Core has the caps of the previous one.
func (c *Core) ApplyCaps(now time.Time) {
	c.caps.appliedKW = math.NaN()
	c.updateCaps(now)
}

// updateCaps is ApplyCaps, if the cap in force has changed.
func (c *Core) updateCaps(now time.Time) {
	c.caps.unknown = nil
	if len(c.site.CapSenders()) == 0 {
		return
	}
	limitKW, unknown := c.contactCapKW(now)
	for _, operator := range c.site.GridOperators {
		capKW, err := c.capOf(now, operator, errNoCap)
		if err != nil {
			unknown = fmt.Errorf("the cap of %s is not known, so the lowest is assumed: %w", operator, err)
		}
		limitKW = min(limitKW, capKW)
	}
	wasKnown := c.caps.unknown == nil
	c.caps.unknown = unknown
	if limitKW != c.caps.appliedKW || wasKnown != (unknown == nil) {
		c.caps.appliedKW = limitKW
		c.guard.Cap(now, limitKW, unknown == nil)
		c.watchHeadroom(now)
		c.publishDrawBounds(now)
	}
}

// capOf returns the error absent, with the lowest cap, for a sender that has sent none.
func (c *Core) capOf(now time.Time, sender string, absent error) (limitKW float64, err error) {
	sent, known := c.caps.latest[sender]
	if !known {
		return c.lowestCapKW(), absent
	}
	return sent.at(now, c.lowestCapKW())
}

// watchCaps lets durations and heartbeats run out. It doubts the caps once a new one could have been
// missed for as long as a meter may be silent.
func (c *Core) watchCaps(now time.Time, brokerConnected bool) {
	if brokerConnected {
		c.caps.connectedAt = now
	} else {
		c.caps.disconnectedAt = now
	}
	if now.Sub(c.caps.connectedAt) >= safety.MeterTimeout {
		for _, sender := range c.site.CapSenders() {
			if !c.hasOwnReading(sender) {
				c.doubtCap(sender, errNoBroker)
			}
		}
	}
	c.updateCaps(now)
}
