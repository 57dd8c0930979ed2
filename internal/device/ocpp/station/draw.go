package station

import (
	"cmp"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// This file works out a charger's current on each phase from its figures. It holds each against the others, and
// never guesses: the safety layer takes the result off a meter's total, so too much here hides other load.

const (
	// idleA is the current below which a car is not charging.
	idleA = 1
	// absurdFactor times a charger's rating is an error code, or in another unit.
	absurdFactor = 4
	// maxACA is above the 63 A that a three-phase cable carries.
	maxACA = 64
	// poorestPowerFactor is the least part of the stated currents that the power must bear out, beyond standbyA in all.
	poorestPowerFactor = 0.45
	standbyA           = 4
)

// circumstances is what is known beside a sample.
type circumstances struct {
	rating config.Rating
	// dc says that the figures are those of direct current.
	dc bool
	// paused says that by the charger's status no current flows.
	paused bool
	// measuresPower says that the connector has shown a real power before, so 0 W is a measurement.
	measuresPower bool
	// limitA is the limit in force, or 0 if that is unknown.
	limitA float64
}

// estimate is the current of each phase, if it is known.
type estimate struct {
	amps  device.Amps
	known bool
	// lacksPhases says that amps has 0 for a phase that was not measured.
	lacksPhases bool
}

// near reports whether a is within a part of b.
func near(a, b, part float64) bool { return math.Abs(a-b) <= part*b }

func spread(sumA float64, phases int) estimate {
	e := estimate{known: true}
	for i := range phases {
		e.amps[i] = sumA / float64(phases)
	}
	return e
}

func (f figures) draw(c circumstances) estimate {
	r := c.rating
	if c.dc {
		return f.directDraw(r)
	}
	if f.currentA.peak() > absurdFactor*r.MaxA() {
		f.currentA = quantity{}
	}
	powerW, hasPower := f.powerW.total()
	sumA := powerW / r.Volts
	if sumA > absurdFactor*r.MaxA()*float64(r.Phases) {
		f.powerW, hasPower = quantity{}, false
	}
	if e, settled := f.drawByCurrent(c, sumA, hasPower); settled {
		return e
	}
	if !hasPower {
		return estimate{}
	}
	return f.drawByPower(c, sumA)
}

// drawByCurrent believes the currents unless the power, which is that of sumA on one phase, contradicts them.
// It leaves the matter unsettled where the power may say more.
func (f figures) drawByCurrent(c circumstances, sumA float64, hasPower bool) (e estimate, settled bool) {
	q, r := f.currentA, c.rating
	switch {
	case q.byPhase():
		e = estimate{amps: q.phases, known: true, lacksPhases: slices.Contains(q.hasPhase[:r.Phases], false)}
	case q.whole != nil && (r.Phases == 1 || *q.whole < idleA):
		e = spread(*q.whole, 1)
	default:
		return estimate{}, false
	}
	statedA := e.amps[0] + e.amps[1] + e.amps[2]
	_, single := q.single()
	switch {
	case !hasPower:
		return e, true
	case sumA > 1.5*statedA+idleA: // Some phases are missing, or the currents are stuck.
		return estimate{}, false
	case single && r.Phases > 1 && statedA > 1.5*r.MaxA(): // It is the sum of the phases.
		return estimate{}, false
	case sumA > poorestPowerFactor*(statedA-standbyA):
		return e, true
	case near(sumA, slices.Max(e.amps[:]), 0.05): // It is the power of one phase.
		return e, true
	case sumA >= idleA:
		return estimate{}, true
	case near(1000*sumA, statedA, 0.5): // The power is in kW.
		return e, true
	case c.paused: // The currents are left from before the pause.
		return spread(0, 1), true
	case c.measuresPower: // Either figure may be stuck.
		return estimate{}, true
	}
	return e, true // The power is not measured.
}

// drawByPower needs to know how many phases carry the power.
func (f figures) drawByPower(c circumstances, sumA float64) estimate {
	r, all := c.rating, float64(c.rating.Phases)
	if f.powerW.byPhase() && near(f.powerW.sum()/r.Volts, sumA, 0.25) {
		e := estimate{known: true, lacksPhases: slices.Contains(f.powerW.hasPhase[:r.Phases], false)}
		for i, w := range f.powerW.phases {
			e.amps[i] = w / r.Volts
		}
		return e
	}
	if r.Phases == 1 || sumA < idleA {
		return spread(sumA, 1)
	}
	if oneA, single := f.currentA.single(); single && oneA >= idleA { // If it is one phase's current, the power counts the phases.
		if phases := math.Round(sumA / oneA); phases >= 2 && phases <= all && near(sumA/oneA, phases, 0.1) {
			e := spread(min(sumA, phases*oneA), int(phases))
			e.lacksPhases = phases < all
			return e
		}
	}
	// Fewer phases could not carry it, or it is just what the limit gives on all of them.
	if sumA > 1.1*r.MaxA()*(all-1) || c.limitA > 0 && near(sumA, all*c.limitA, 0.07) {
		return spread(sumA, r.Phases)
	}
	return estimate{}
}

// directDraw is what a DC charger takes from the site. Its current is the battery's, and says nothing of that by itself.
func (f figures) directDraw(r config.Rating) estimate {
	powerW, hasPower := f.powerW.total()
	if amps, single := f.currentA.single(); !hasPower && single && (f.voltageV.given() || amps < idleA) {
		powerW, hasPower = amps*f.voltageV.peak(), true
	}
	sumA := powerW / r.Volts / efficiency(r)
	if !hasPower || sumA > absurdFactor*r.MaxA()*float64(r.Phases) {
		return estimate{}
	}
	return spread(sumA, r.Phases)
}

// efficiency is 1 for a charger that the manifest does not call DC.
func efficiency(r config.Rating) float64 { return cmp.Or(r.DCEfficiency, 1) }

// lookDirect reports whether the figures are a battery's, and cannot be those of alternating current.
func (f figures) lookDirect(r config.Rating) bool {
	amps, single := f.currentA.single()
	powerW, _ := f.powerW.total()
	if r.Phases != 3 || !single || amps < idleA {
		return false
	}
	// phases is how many it would take to carry the power. A battery's 200 to 1,000 V look like 0.85 to 4.5.
	phases, volts := powerW/r.Volts/amps, f.voltageV.peak()
	switch {
	case phases < 0.85 || phases > 4.5 || near(phases, 3, 0.12):
		return false
	case r.MaxA() > maxACA:
		return true
	}
	return volts > 1.15*r.Volts && near(volts*amps, powerW, 0.1) || amps > 1.1*r.MaxA() && phases > 1.15
}
