package sim

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site"
)

// Faults are the odds of each fault, and the outages under way. The zero value is a perfect site.
type Faults struct {
	// Loss, Repeat and Delay are the chances for each message. A repeated or delayed one takes up to MaxDelay.
	Loss, Repeat, Delay float64
	MaxDelay            time.Duration
	brokerDown          bool
	deaf, mute          []int

	// LostWrite, LateWrite and LostAnswer are the chances for each write to a charger.
	LostWrite, LateWrite, LostAnswer float64
	// MeterNoise is the standard deviation of a reading, as a part of the circuit's limit.
	MeterNoise float64
}

const (
	// informedAfter is how long after a fault a charger must again follow every drop in time.
	// It covers a late write, and the retry after it.
	informedAfter = 30 * time.Second
	// longestCutOff is how long a charger may keep a limit that its agent set in ignorance: a period,
	// the two minutes by which the next may be written early, a meter's timeout, and a late write.
	longestCutOff = 15*time.Minute + 2*time.Minute + time.Minute + 30*time.Second
)

// happens draws a fault, and counts it.
func (w *World) happens(chance float64) bool {
	if chance == 0 || w.rand.Float64() >= chance {
		return false
	}
	w.injected++
	return true
}

func (w *World) upTo(d time.Duration) time.Duration {
	return time.Duration(w.rand.Int64N(int64(d) + 1))
}

// Partition makes deaf agents hear no one outside their group, and mute ones heard by no one outside theirs.
func (w *World) Partition(deaf, mute []int) {
	w.Logf("agents %v are deaf to the others, and %v mute", deaf, mute)
	w.Faults.deaf, w.Faults.mute = deaf, mute
	w.injected += min(1, len(deaf)+len(mute))
}

// Upgrade has an agent speak the next version of the wire format, which only its like understand.
func (w *World) Upgrade(i int) {
	w.Logf("%s is upgraded to the next wire version", w.agents[i].cfg.Name)
	w.agents[i].upgraded = true
	w.injected++
}

// SetBroker starts or stops the broker.
func (w *World) SetBroker(up bool) {
	w.Logf("the broker is up: %t", up)
	w.Faults.brokerDown = !up
	if !up {
		w.injected++
	}
}

// outside stands for a meter or the grid operator, as the sender of a message.
const outside = -1

func (f *Faults) cut(from, to int) bool {
	return f.brokerDown ||
		(len(f.deaf) > 0 && slices.Contains(f.deaf, to) && !slices.Contains(f.deaf, from)) ||
		(len(f.mute) > 0 && slices.Contains(f.mute, from) && !slices.Contains(f.mute, to))
}

// delivery decides whether a message arrives on time, and whether a copy comes late.
func (w *World) delivery(from, to int) (prompt, late bool) {
	f := &w.Faults
	switch {
	case f.cut(from, to) || w.happens(f.Loss):
		return false, false
	case w.happens(f.Delay):
		return false, true
	}
	return true, w.happens(f.Repeat)
}

// deliver sends an agent a message that is not on an edge, and reports whether it arrives in time.
func (w *World) deliver(from int, to *agent, hear func(*site.Core, time.Time)) bool {
	prompt, late := w.delivery(from, to.index)
	if prompt {
		w.After(Latency, func() { to.call(hear) })
	}
	if late {
		w.After(Latency+w.upTo(w.Faults.MaxDelay), func() { to.call(hear) })
	}
	return prompt
}

// markUninformed tells the checker that a charger may be missing updates from now on.
func (c *charger) markUninformed() {
	w := c.world
	c.informedAgainAt = w.now.Add(informedAfter)
	if c.informedAt.IsZero() {
		c.informedAt = w.now
		w.checker.SetInformed(w.now, c.outlet.Name, c.informedAt)
	}
}

// reviewUninformed ends a charger's excuse once its faults have stopped, and keeps one that goes on from reaching too far back.
func (c *charger) reviewUninformed() {
	w := c.world
	switch oldest := w.now.Add(-longestCutOff); {
	case c.informedAt.IsZero():
		return
	case !w.now.Before(c.informedAgainAt):
		c.informedAt = time.Time{}
	case c.informedAt.Before(oldest):
		c.informedAt = oldest
	}
	w.checker.SetInformed(w.now, c.outlet.Name, c.informedAt)
}
