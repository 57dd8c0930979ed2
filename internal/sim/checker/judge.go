package checker

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// advance judges the time until now. Excuses only run out as time passes, so a breach within a step
// shows at the step's end. A breach is never missed, and its length is rounded up to the step.
func (c *Checker) advance(now time.Time) {
	for c.now.Before(now) {
		until := now
		if next := c.now.Add(time.Second); next.Before(now) && slices.ContainsFunc(c.breakers, func(b *breaker) bool { return !b.overSince.IsZero() }) {
			until = next
		}
		for _, b := range c.breakers {
			if broken := b.judge(until.Add(-time.Nanosecond)); broken != nil {
				if c.report.Overload == 0 {
					c.report.First = broken.describe(b, until)
				}
				c.report.Overload += until.Sub(c.now)
				break
			}
		}
		c.now = until
	}
}

// breach is a group of limits that does not fit what it must.
type breach struct {
	sum, headroom float64
	why           string
}

func (br *breach) describe(b *breaker, by time.Time) string {
	var limits []string
	for _, m := range b.below {
		if m.limit(b) > 0 && len(limits) < 20 {
			text := fmt.Sprintf("%s %g A", m.name, m.LimitA)
			if m.absence.Away {
				text += " (out of reach)"
			}
			limits = append(limits, text)
		}
	}
	return fmt.Sprintf("by %s the limits on %s came to %.4g %s, with a headroom of %.4g %s%s: %s",
		by.UTC().Format(time.RFC3339Nano), b.name(), br.sum, b.unit(), br.headroom, b.unit(), br.why, strings.Join(limits, ", "))
}

// claim is what one charger counts at, and the headroom that it may go by.
type claim struct {
	absence      Absence
	use, allowed float64
}

// judge returns how the promise is broken at t, or nil.
func (b *breaker) judge(t time.Time) *breach {
	if broken := b.judgeWorstCase(t); broken != nil || b.overSince.IsZero() {
		return broken
	}
	var claims []claim
	var fallen float64
	for _, m := range b.below {
		use := m.limit(b)
		if b.total && t.Before(m.hidesUntil) {
			fallen += m.peak - max(use, m.draw(b))
			use = min(use, m.lowestDraw(b, t))
		}
		if use > 0 {
			claims = append(claims, claim{m.absence, use, m.allowed(b, t)})
		}
	}
	var hidden float64
	if fallen > 0 {
		hidden = min(fallen, b.present().load-b.bestSince(b.lastSeenAt()).load)
	}
	return cmp.Or(judgeClaims(claims, hidden), b.judgeRoom(t, claims, hidden, Grace), b.judgeRoom(t, claims, hidden, 2*Grace))
}

// lastSeenAt returns when the other load was last in plain sight: before it could hide, and before any gap in the readings that lasted until then.
func (b *breaker) lastSeenAt() time.Time {
	seenAt := b.hidingSince
	for _, m := range b.below {
		for _, g := range m.gaps {
			if g.source == Readings(b.circuit) && g.excusesAt(b.hidingSince) && g.from.Before(seenAt) {
				seenAt = g.from
			}
		}
	}
	return seenAt
}

// judgeWorstCase holds the chargers whose agents have no readings to the headroom under the worst load.
func (b *breaker) judgeWorstCase(t time.Time) *breach {
	if !b.metered {
		return nil
	}
	var sum, headroom float64
	for _, m := range b.below {
		if !m.absence.Away && slices.Contains(m.worstCase, b.circuit) {
			sum, headroom = sum+m.limit(b), max(headroom, b.bestSince(heardUntil(m.gaps, Edits(), t)).rating-b.worstLoad)
		}
	}
	if exceeds(sum, headroom) {
		return &breach{sum, headroom, " in the worst case, counting only the chargers that have no readings"}
	}
	return nil
}

// judgeClaims wants each headroom to carry all the chargers that must know of it, or of a lower one.
func judgeClaims(claims []claim, hidden float64) *breach {
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Compare(a.allowed, b.allowed) })
	var sum float64
	for k, c := range claims {
		sum += c.use
		last := k == len(claims)-1 || claims[k+1].allowed > c.allowed
		if last && exceeds(sum, c.allowed+hidden) {
			return &breach{sum: sum, headroom: c.allowed + hidden}
		}
	}
	return nil
}

// judgeRoom wants the chargers that hear all news to leave room for those out of reach, down to 0.
func (b *breaker) judgeRoom(t time.Time, claims []claim, hidden float64, within time.Duration) *breach {
	usual := b.bestSince(t.Add(-Grace)).headroom()
	var inReach, away float64
	for _, c := range claims {
		switch a := c.absence; {
		case !a.Away && c.allowed <= usual:
			inReach += c.use
		case a.Away && !a.RoomFrom.IsZero() && !t.Before(a.RoomFrom) && a.RoomWithin <= within:
			away += c.use
		}
	}
	if headroom := b.bestSince(t.Add(-within)).headroom() + hidden; inReach > 0 && away > 0 && exceeds(inReach+away, headroom) {
		return &breach{inReach + away, headroom, ", and no room was made"}
	}
	return nil
}
