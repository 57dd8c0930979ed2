package safety

import (
	"math"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// A commitment is, with amounts in millionths:
//
//	version, first period, phases, three limits, rails
//	for each rail: id u64, and three times: load, portion
//
// An entry of the roster is:
//
//	the name's length and bytes, incarnation u64, serial, witnessed, config u64, device u64, flags
//	settled unless it is config, edited at, token, maxA, unmanagedA, excessA, rails
//	for each rail: id u64, load of an ampere; with flagEdited a limit, or 0 for none; with flagVoted twice: used, reserve
//	with flagUnreachable, a commitment
const (
	flagSettledOnConfig = 1 << iota
	flagAgreed
	flagOutOfService
	flagNeverConfirmed
	flagVoted
	flagEdited
	flagUnreachable

	maxNameBytes = 63
)

func (w encoder) commitment(c *commitment) encoder {
	w = w.uvarint(c.Version, uint64(c.First), uint64(c.Phases)).amount(c.LimitsA[:]...).uvarint(uint64(len(c.Rails)))
	for k := range c.Rails {
		rail := &c.Rails[k]
		w = w.fixed(uint64(rail.Rail))
		for span := range spans {
			w = w.amount(rail.Loads[span]).portion(rail.Portions[span])
		}
	}
	return w
}

func (r *decoder) commitment() *commitment {
	c := &commitment{Version: r.uvarint(maxCounter), First: Period(r.uvarint(uint64(forever))), Phases: int(r.uvarint(3))}
	for span := range spans {
		c.LimitsA[span] = r.amount()
	}
	for range r.count(maxRails) {
		rail := committedRail{Rail: wiring.RailID(r.fixed(math.MaxUint64))}
		for span := range spans {
			rail.Loads[span], rail.Portions[span] = r.amount(), r.portion().Clamped()
		}
		c.Rails = append(c.Rails, rail)
	}
	return c
}

func (e *entry) append(dst []byte) []byte {
	edited := false
	for k := range e.rails {
		edited = edited || !math.IsInf(e.rails[k].editedLimit, 1)
	}
	w := append(encoder(dst).uvarint(uint64(len(e.name))), e.name...)
	w = w.fixed(e.incarnation).uvarint(e.serial, e.witnessed).fixed(e.config, e.device)
	w = w.flags(e.settled == e.config, e.agreed, e.outOfService, e.NeverConfirmed, e.voted, edited, e.unreachable != nil)
	if e.settled != e.config {
		w = w.uvarint(e.settled)
	}
	w = w.uvarint(e.editedAt, e.token).amount(e.maxA, e.unmanagedA, e.ExcessA).uvarint(uint64(len(e.rails)))
	for k := range e.rails {
		rail := &e.rails[k]
		w = w.fixed(uint64(rail.id)).amount(rail.perA)
		switch {
		case !edited:
		case math.IsInf(rail.editedLimit, 1):
			w = w.amount(0)
		default:
			// A limit of 0 is a limit like any other, so all are sent 1 higher.
			w = w.amount(rail.editedLimit + 1)
		}
		for c := 0; e.voted && c < len(rail.claims); c++ {
			w = w.uvarint(uint64(rail.claims[c].used), uint64(rail.claims[c].reserve))
		}
	}
	if e.unreachable != nil {
		w = w.commitment(e.unreachable)
	}
	return w
}

func (r *decoder) entry() entry {
	e := entry{name: string(r.take(r.count(maxNameBytes))), incarnation: r.fixed(maxCounter), serial: r.uvarint(maxCounter), witnessed: r.uvarint(maxCounter)}
	e.config, e.device = r.fixed(math.MaxUint64), r.fixed(math.MaxUint64)
	flags := r.flags(7)
	e.agreed, e.outOfService = flags&flagAgreed != 0, flags&flagOutOfService != 0
	e.NeverConfirmed, e.voted, e.settled = flags&flagNeverConfirmed != 0, flags&flagVoted != 0, e.config
	if flags&flagSettledOnConfig == 0 {
		e.settled = r.uvarint(math.MaxUint64)
	}
	e.editedAt, e.token = r.uvarint(maxCounter), r.uvarint(math.MaxUint64)
	e.maxA, e.unmanagedA, e.ExcessA = r.amount(), r.amount(), r.amount()
	rails := r.count(maxRails)
	e.rails = make([]entryRail, 0, rails)
	for range rails {
		rail := entryRail{id: wiring.RailID(r.fixed(math.MaxUint64)), perA: r.amount(), editedLimit: math.Inf(1)}
		if flags&flagEdited != 0 {
			if limit := r.amount(); limit > 0 {
				rail.editedLimit = max(0, limit-1)
			}
		}
		for c := 0; e.voted && c < len(rail.claims); c++ {
			rail.claims[c] = claim{used: r.share(), reserve: r.share()}
		}
		e.rails = append(e.rails, rail)
	}
	if flags&flagUnreachable != 0 {
		e.unreachable = r.commitment()
	}
	return e
}
