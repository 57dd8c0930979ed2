package records

import (
	"fmt"
	"slices"
)

const (
	// MaxWaiting is how many finished stays an agent keeps. One more replaces the oldest.
	MaxWaiting = 500
	// warnAt is the number from which a person should know.
	warnAt = MaxWaiting * 4 / 5
	// batchSlots keeps a Batch under 300 kB. Each stay counts as ten slots more than it has.
	batchSlots = 2000
)

// OutboxVersion is the version of Outbox's JSON form.
const OutboxVersion = 1

// Outbox holds the finished stays that the server has yet to store, oldest first.
// Its methods never change a Stay in place, so a copy of it may be saved from another goroutine.
type Outbox struct {
	Stays []Stay `json:"stays,omitempty"`
	// Dropped counts the stays that were lost to MaxWaiting since the last Receipt.
	Dropped int `json:"dropped,omitempty"`
}

// Add puts a stay in, in place of any earlier revision.
func (o *Outbox) Add(stay Stay) {
	if slices.ContainsFunc(o.Stays, func(s Stay) bool { return s.ID == stay.ID && s.Revision >= stay.Revision }) {
		return
	}
	stays := slices.DeleteFunc(slices.Clone(o.Stays), func(s Stay) bool { return s.ID == stay.ID })
	if len(stays) >= MaxWaiting {
		stays = stays[1:]
		o.Dropped++
	}
	o.Stays = append(stays, stay) //nolint:gocritic // stays is a copy.
}

// Batch returns the oldest stays.
func (o *Outbox) Batch() Batch {
	n := 0
	for slots := 0; n < len(o.Stays) && slots < batchSlots; n++ {
		slots += 10 + len(o.Stays[n].Slots)
	}
	return Batch{Version: Version, Stays: o.Stays[:n]}
}

// Remove forgets the stays that the server has stored, and reports whether there were any.
func (o *Outbox) Remove(r Receipt) bool {
	stays := slices.DeleteFunc(slices.Clone(o.Stays), func(s Stay) bool {
		revision, stored := r.Revisions[s.ID]
		return stored && revision >= s.Revision
	})
	if len(stays) == len(o.Stays) {
		return false
	}
	o.Stays, o.Dropped = stays, 0
	return true
}

// Trouble says that the outbox is nearly full, or has lost stays. Otherwise it is nil.
func (o *Outbox) Trouble() error {
	switch {
	case o.Dropped > 0:
		return fmt.Errorf("the server has not stored the last %d stays, and %d before them are lost", len(o.Stays), o.Dropped)
	case len(o.Stays) >= warnAt:
		return fmt.Errorf("the server has not stored the last %d stays; beyond %d the oldest are lost", len(o.Stays), MaxWaiting)
	}
	return nil
}
