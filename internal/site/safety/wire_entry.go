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
// An entry of the roster is, with what differs most in length at its end, so that patches are short:
//
//	incarnation u64, serial, witnessed, config u64, device u64, flags
//	settled u64, token u64, edited at, maxA, unmanagedA, excessA, rails
//	for each rail: id u64, load of an ampere; with flagEdited a limit, or 0 for none
//	with flagVoted, for each rail twice: used, reserve
//	with flagUnreachable, a commitment
//	the name's length and bytes
const (
	flagAgreed = 1 << iota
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
	w := encoder(dst).fixed(e.incarnation).uvarint(e.serial, e.witnessed).fixed(e.config, e.device)
	w = w.flags(e.agreed, e.outOfService, e.NeverConfirmed, e.voted, edited, e.unreachable != nil)
	w = w.fixed(e.settled, e.token).uvarint(e.editedAt).amount(e.maxA, e.unmanagedA, e.ExcessA).uvarint(uint64(len(e.rails)))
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
	}
	for k := 0; e.voted && k < len(e.rails); k++ {
		for _, c := range e.rails[k].claims {
			w = w.uvarint(uint64(c.used), uint64(c.reserve))
		}
	}
	if e.unreachable != nil {
		w = w.commitment(e.unreachable)
	}
	return append(w.uvarint(uint64(len(e.name))), e.name...)
}

// entry reads one that takes all of the data.
func (r *decoder) entry() entry {
	e := entry{incarnation: r.fixed(maxCounter), serial: r.uvarint(maxCounter), witnessed: r.uvarint(maxCounter)}
	e.config, e.device = r.fixed(math.MaxUint64), r.fixed(math.MaxUint64)
	flags := r.flags(6)
	e.agreed, e.outOfService = flags&flagAgreed != 0, flags&flagOutOfService != 0
	e.NeverConfirmed, e.voted = flags&flagNeverConfirmed != 0, flags&flagVoted != 0
	e.settled, e.token, e.editedAt = r.fixed(math.MaxUint64), r.fixed(math.MaxUint64), r.uvarint(maxCounter)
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
		e.rails = append(e.rails, rail)
	}
	for k := 0; e.voted && k < len(e.rails); k++ {
		for c := range e.rails[k].claims {
			e.rails[k].claims[c] = claim{used: r.share(), reserve: r.share()}
		}
	}
	if flags&flagUnreachable != 0 {
		e.unreachable = r.commitment()
	}
	e.name = string(r.take(r.count(maxNameBytes)))
	r.failed = r.failed || r.left() > 0
	return e
}
