package records

import (
	"cmp"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// An agent that is moved off a dead node starts on a blank disk, and sees only the rest of the stay under way.
// When the old disk is back, this file joins the two parts into one record.

// keptInherited is far more than the disks that an agent can have waiting.
const keptInherited = 16

// Inherit takes the stay that was under way on an earlier disk, and returns any finished stay that comes of it. It may be
// given the same again. settled says that the charger has had time to name its transaction. Until then, a stay that
// matches none here is not taken.
func (k *Keeper) Inherit(earlier *Keeper, settled bool, bay *Bay) (finished *Stay, taken bool) {
	if earlier.Open == nil || slices.Contains(k.Inherited, earlier.Open.ID) {
		return nil, true
	}
	finished, taken = k.inherit(earlier.Open.whole(), settled, bay)
	if taken {
		k.Inherited = append(k.Inherited[max(0, len(k.Inherited)-keptInherited+1):], earlier.Open.ID)
	}
	return finished, taken
}

func (k *Keeper) inherit(first *entry, settled bool, bay *Bay) (finished *Stay, taken bool) {
	if k.Open != nil && k.Open.continues(first) {
		k.Open.prepend(first, bay)
		return nil, true
	}
	if i := slices.IndexFunc(k.Finished, func(e entry) bool { return e.continues(first) }); i >= 0 {
		e := &k.Finished[i]
		if !e.prepend(first, bay) {
			return nil, true
		}
		e.Revision++
		return e.record(bay), true
	}
	if !settled {
		return nil, false
	}
	first.Departure, first.Incomplete = timeutil.Later(first.Arrival, first.SeenAt.UTC().Truncate(time.Second)), true
	return first.record(bay), true
}

// continues reports whether e is the same stay as one that began before it.
func (e *entry) continues(first *entry) bool {
	if e.ID == first.ID {
		return true
	}
	// The readings tell a transaction from a later one that a rebooted charger has given the same name.
	return e.Transaction != "" && e.Transaction == first.Transaction && (e.Card == "" || first.Card == "" || e.Card == first.Card) &&
		e.MeterStartWh != nil && (first.MeterEndWh == nil || *first.MeterEndWh <= *e.MeterStartWh)
}

// prepend puts an earlier part in front, with the energy that flowed between the two. It reports false for a part that e covers already.
func (e *entry) prepend(first *entry, bay *Bay) bool {
	known := cmp.Or(e.Earlier, e)
	if e.ID == first.ID || !first.Arrival.Before(known.Arrival) {
		return false
	}
	if first.MeterEndWh != nil && known.MeterStartWh != nil {
		first.spread(known.Arrival, max(0, *known.MeterStartWh-*first.MeterEndWh), bay)
		first.MeterEndWh = known.MeterStartWh
	}
	if e.Earlier != nil {
		first = join(first, e.Earlier)
	}
	e.Earlier = first
	return true
}

// whole returns a copy that includes the earlier part.
func (e *entry) whole() *entry {
	if e.Earlier == nil {
		return e.clone()
	}
	return join(e.Earlier, e)
}

// join keeps the id of the rest, under which the server may have it already.
func join(first, rest *entry) *entry {
	e := rest.clone()
	e.Earlier, e.Arrival, e.EarlyPrices = nil, first.Arrival, slices.Clone(first.EarlyPrices)
	e.Card, e.Promise, e.MeterStartWh = cmp.Or(first.Card, rest.Card), cmp.Or(rest.Promise, first.Promise), cmp.Or(first.MeterStartWh, rest.MeterStartWh)
	e.EnergyWh, e.Slots = first.EnergyWh+rest.EnergyWh, slices.Clone(first.Slots)
	for _, slot := range rest.Slots {
		n := len(e.Slots)
		if n == 0 || n < MaxSlots && slot.Start.After(e.Slots[n-1].Start) {
			e.Slots = append(e.Slots, slot)
			continue
		}
		last := &e.Slots[n-1]
		last.Price = (last.Price*float64(last.Wh) + slot.Price*float64(slot.Wh)) / float64(last.Wh+slot.Wh)
		last.Wh += slot.Wh
	}
	return e
}
