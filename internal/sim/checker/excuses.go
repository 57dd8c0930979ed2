package checker

import (
	"slices"
	"time"
)

// Source is something that an agent must hear of to know a headroom.
type Source struct {
	kind    sourceKind
	circuit string
}

type sourceKind int

const (
	readings sourceKind = iota
	caps
	edits
	chargerNews
)

// Readings are those of a circuit's meter.
func Readings(circuit string) Source { return Source{readings, circuit} }

// Caps are the grid operator's.
func Caps() Source { return Source{kind: caps} }

// Edits are those that lower a limit in the manifest.
func Edits() Source { return Source{kind: edits} }

// ChargerNews says that another charger has no limit, or ignores it.
func ChargerNews() Source { return Source{kind: chargerNews} }

// Absence describes a charger that its agent cannot steer. The zero value is one that is in reach.
type Absence struct {
	Away bool
	// The others must make room for it from RoomFrom on, within RoomWithin of a drop. RoomFrom is
	// zero while the news cannot reach them.
	RoomFrom   time.Time
	RoomWithin time.Duration
}

// excuses are what faults have kept from one charger.
type excuses struct {
	gaps    []gap
	absence Absence
	// leftAt is when it went out of reach, and missed holds the gaps that it had then.
	leftAt    time.Time
	missed    []gap
	writtenAt time.Time
	// worstCase lists the circuits on which it must fit the worst case.
	worstCase  []string
	hidesUntil time.Time
}

// gap is a time in which a source did not get through. until is zero while it lasts.
type gap struct {
	source      Source
	from, until time.Time
}

func (g gap) excusesAt(t time.Time) bool { return g.until.IsZero() || t.Before(g.until.Add(Grace)) }

// SetHears says whether a source gets through to a charger's agent.
func (c *Checker) SetHears(now time.Time, name string, source Source, hears bool) {
	if hears && c.openGaps == 0 {
		return
	}
	ch := c.chargers[name]
	open := slices.IndexFunc(ch.gaps, func(g gap) bool { return g.source == source && g.until.IsZero() })
	if hears == (open < 0) {
		return
	}
	c.advance(now)
	if hears {
		ch.gaps[open].until = now
		c.openGaps--
		return
	}
	c.openGaps++
	ch.gaps = append(slices.DeleteFunc(ch.gaps, func(g gap) bool { return !g.excusesAt(now) }), gap{source: source, from: now})
}

// SetAbsence says whether a charger is out of reach.
func (c *Checker) SetAbsence(now time.Time, name string, absence Absence) {
	ch := c.chargers[name]
	if absence == ch.absence {
		return
	}
	c.advance(now)
	if !ch.absence.Away {
		ch.leftAt, ch.missed = now, slices.Clone(ch.gaps)
	}
	ch.absence = absence
}

// Written says that a charger has taken a schedule.
func (c *Checker) Written(now time.Time, name string) {
	c.advance(now)
	c.chargers[name].writtenAt = now
}

// SetWorstCase says whether a charger must fit a circuit's worst case: its agent has had no
// reading for too long, or has raised its limit without one.
func (c *Checker) SetWorstCase(now time.Time, name, circuit string, must bool) {
	ch := c.chargers[name]
	k := slices.Index(ch.worstCase, circuit)
	if must == (k >= 0) {
		return
	}
	c.advance(now)
	if must {
		ch.worstCase = append(ch.worstCase, circuit)
	} else {
		ch.worstCase = slices.Delete(ch.worstCase, k, k+1)
	}
}

// Hide says that for a while other load can hide behind a charger, on the meters that measure both.
// It is called before SetCharger tells of the change.
func (c *Checker) Hide(now time.Time, name string, lasting time.Duration) {
	ch, until := c.chargers[name], now.Add(lasting)
	if !until.After(ch.hidesUntil) || !slices.ContainsFunc(ch.breakers, func(b *breaker) bool { return b.total }) {
		return
	}
	c.advance(now)
	for _, b := range ch.breakers {
		if now.After(b.hidingUntil) {
			b.hidingSince = now
		}
		if until.After(b.hidingUntil) {
			b.hidingUntil = until
		}
		if now.After(ch.hidesUntil) {
			b.below[slices.IndexFunc(b.below, func(m *member) bool { return m.charger == ch })].peak = max(ch.draw(b), ch.limit(b))
		}
	}
	ch.hidesUntil = until
}

// heardUntil returns the time up to which an agent with these gaps must have acted on a source by t.
func heardUntil(gaps []gap, source Source, t time.Time) time.Time {
	heard := t
	for _, g := range gaps {
		if g.source == source && g.excusesAt(t) && g.from.Before(heard) {
			heard = g.from
		}
	}
	if oldest := t.Add(-Silence); heard.Before(oldest) && (source.kind == readings || source.kind == caps) {
		heard = oldest
	}
	return heard.Add(-Grace)
}

// known returns the most generous parts that an agent with these gaps could go by, from t on.
func (b *breaker) known(gaps []gap, t time.Time) parts {
	edited := b.bestSince(heardUntil(gaps, Edits(), t))
	return parts{
		rating: edited.rating, lowest: edited.lowest,
		load:      b.bestSince(heardUntil(gaps, Readings(b.circuit), t)).load,
		cap:       b.bestSince(heardUntil(gaps, Caps(), t)).cap,
		unmanaged: b.bestSince(heardUntil(gaps, ChargerNews(), t)).unmanaged,
	}
}

// allowed returns the headroom that a charger's limit may be sized for at t.
func (ch *charger) allowed(b *breaker, t time.Time) float64 {
	headroom := b.known(ch.gaps, t).headroom()
	if !ch.absence.Away {
		return headroom
	}
	then := b.known(ch.missed, ch.leftAt)
	if t.Sub(ch.writtenAt) < ScheduleLasts {
		headroom = max(headroom, then.headroom())
	}
	// Its fallback holds for ever, though a limit is cut or another charger loses its own.
	return max(headroom, then.lowest)
}
