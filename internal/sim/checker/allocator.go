package checker

import (
	"math"
	"time"
)

// minimumA is the least current that a car takes.
const minimumA = 6.0

// Bay is one charger, as the central allocator sees it.
type Bay struct {
	Name string
	// Car is true where one is plugged in that is not full.
	Car bool
	// WantsA is its agent's wish, and StepA the least change of its limit that is worth a write.
	WantsA, StepA float64
	// Paused is true if its limit fell to 0 since the last scene, while its plan wanted current.
	Paused bool
	// Fixed is true where the allocator cannot steer the charger, and must leave it ReservedA.
	Fixed     bool
	ReservedA float64
}

// room is what is left of each breaker's headroom.
type room map[*breaker]float64

// knowable returns the headrooms that the agents can know. A meter counts at its worst once it has been silent for over patience.
func (c *Checker) knowable(s *Scene, patience time.Duration) room {
	r := make(room, len(c.breakers))
	for _, b := range c.breakers {
		p := b.present()
		switch {
		case !b.metered:
			p.load = max(p.load, b.worstLoad)
		case s.Silent[b.circuit] > patience:
			p.load = max(b.load, b.worstLoad)
			for _, m := range b.below {
				if m.isOtherLoad(b) {
					p.load += max(m.UnmanagedA, m.LimitA) * m.perA(b, 0)
				}
			}
		default:
			p.load += s.Margin * b.rating
		}
		if s.BrokerDown {
			p.cap = min(p.cap, b.lowestCap)
		}
		r[b] = p.headroom()
		if b == c.root && s.HeldKW != nil {
			r[b] = min(r[b], *s.HeldKW)
		}
	}
	return r
}

// take books a current on the first terminals of a charger.
func (r room) take(ch *charger, currentA float64, terminals int) {
	for _, b := range ch.breakers {
		r[b] -= currentA * ch.perA(b, terminals)
	}
}

// spareA returns how much more a charger could have on its first terminals.
func (r room) spareA(ch *charger, terminals int) float64 {
	spareA := math.Inf(1)
	for _, b := range ch.breakers {
		if perA := ch.perA(b, terminals); perA > 0 {
			spareA = min(spareA, r[b]/perA)
		}
	}
	return spareA
}

// keep books the chargers that cannot be steered, and keptA for each car that charges.
func (c *Checker) keep(r room, bays []Bay, keptA func(*Bay, *charger) float64) {
	for k := range bays {
		switch bay, ch := &bays[k], c.chargers[bays[k].Name]; {
		case bay.Fixed:
			for _, b := range ch.breakers {
				switch reserved := bay.ReservedA * ch.perA(b, 0); {
				case ch.isOtherLoad(b):
				case ch.Unnoticed:
					r[b] -= reserved
				default:
					r[b] -= max(0, reserved-ch.unmanaged(b))
				}
			}
		case ch.LimitA > 0 && (bay.Car || bay.WantsA > 0), bay.Paused:
			r.take(ch, keptA(bay, ch), ch.Phases)
		}
	}
}

// kept returns as much of a charging car's limit as its plan needs.
func kept(bay *Bay, ch *charger) float64 { return min(ch.LimitA, planned(bay, ch)) }

// planned returns what a charging car's plan needs. That comes before a car that waits.
// A limit that is less than a step above it is not worth a write.
func planned(bay *Bay, ch *charger) float64 {
	neededA := max(minimumA, bay.WantsA)
	return max(neededA, min(ch.LimitA, neededA+bay.StepA))
}

// allocate hands out what is left towards the wishes, but for a step of each car. It returns the power
// that the wishes have, and how much more they could have. Another order of the cars might give more still.
func (c *Checker) allocate(r room, bays []Bay) (givenKW, unusedKW float64) {
	for _, bay := range bays {
		if ch := c.chargers[bay.Name]; ch.LimitA > 0 && bay.Car && !bay.Fixed {
			r.take(ch, bay.StepA, ch.Phases)
		}
	}
	for _, bay := range bays {
		ch := c.chargers[bay.Name]
		if bay.Fixed || !bay.Car {
			continue
		}
		terminals := ch.Phases
		if ch.LimitA == 0 {
			terminals = 0
		}
		givenKW += min(ch.LimitA, bay.WantsA) * ch.perA(c.root, terminals)
		moreA := min(bay.WantsA-ch.LimitA-bay.StepA, r.spareA(ch, terminals))
		if moreA > 0 && ch.LimitA+moreA >= minimumA {
			r.take(ch, moreA, terminals)
			unusedKW += moreA * ch.perA(c.root, terminals)
		}
	}
	return givenKW, unusedKW
}
