package station

import (
	"errors"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// This file removes profiles that are in the way of ours. That happens only once ours is in force, never on connecting.

// maxLevelsCleared bounds the search for foreign profiles above ours.
const maxLevelsCleared = 16

// listLeftovers queues the profiles that could override a form that the charger has just taken.
func (w *writer) listLeftovers(j *job, form Form) {
	w.leftovers = nil
	for level := form.StackLevel + 1; level <= min(j.abilities.MaxStackLevel, form.StackLevel+maxLevelsCleared); level++ {
		w.leftovers = append(w.leftovers, Filter{Connector: new(w.target(form)), Purpose: form.Purpose, StackLevel: &level})
	}
	if form.Purpose == PurposeMax { // Other systems pause a car with an endless default of 0 A.
		w.leftovers = append(w.leftovers, Filter{Purpose: PurposeDefault})
	}
	if form.needsSession() && !w.sessionUsed { // An earlier run may have left one, in a transaction that we know nothing of.
		w.leftovers = append(w.leftovers, Filter{ID: new(w.session.id)})
	}
}

// listObstacles queues the profiles that could keep a car from its limit. Another system's maximum may
// protect the charger's supply, so it goes only if the charger says that it allows no charging at all.
func (w *writer) listObstacles(j *job) {
	statedA, err := w.statedA(j)
	if err == nil && statedA >= device.MinimumA {
		return
	}
	w.leftovers = append(w.leftovers, Filter{Connector: new(w.connector.number), Purpose: PurposeTx})
	if err == nil && w.standing.search.form().Purpose != PurposeMax {
		w.leftovers = append(w.leftovers, Filter{Purpose: PurposeMax})
	}
}

// clearLeftovers works through the queue, and reports whether the charger removed anything.
// It may take several writes. Each is asked for once, since a charger may never answer.
func (w *writer) clearLeftovers(j *job) (removed bool, err error) {
	for len(w.leftovers) > 0 {
		found, err := j.link.ClearProfiles(w.leftovers[0], j.timeouts())
		if !errors.Is(err, rpc.ErrNotSent) {
			w.leftovers = w.leftovers[1:]
		}
		if found { // Some chargers ignore the filter, and remove ours too.
			removed, w.mayBeErased, w.standing.held, w.session.held = true, true, limits{}, limits{}
		}
		if err := j.requireAnswer(err); err != nil {
			return removed, err
		}
	}
	return removed, nil
}
