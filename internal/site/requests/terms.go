package requests

import (
	"cmp"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/site/messages"
)

// leavesWithin bounds the departure that a rule gives. A rule for weekdays says nothing of a car that comes on Saturday morning.
const leavesWithin = 24 * time.Hour

// Terms is what the standing rules say of one stay.
type Terms struct {
	AtOnce    bool
	FirstKWh  float64
	Departure time.Time
	EnergyKWh *float64
	Firm      bool
	Priority  messages.Priority

	SurplusOnly bool
}

// Terms merges the manifest's rules for this bay with those in the book, field by field. A rule for
// a card beats one for the bay, which beats one for the site. Of equals, the last to be set wins.
func (b *Book) Terms(manifest []messages.Rule, car *Car, zone *time.Location) Terms {
	var matching []messages.RuleUpdate
	for _, r := range manifest {
		if car.hasCard(r.Card) {
			matching = append(matching, messages.RuleUpdate{Rule: r})
		}
	}
	for _, r := range b.Rules {
		if car.hasCard(r.Message.Card) {
			matching = append(matching, r.Message)
		}
	}
	slices.SortStableFunc(matching, func(a, b messages.RuleUpdate) int {
		return cmp.Or(cmp.Compare(narrowness(&a.Rule), narrowness(&b.Rule)), a.At.Compare(b.At))
	})
	terms := Terms{Priority: messages.Normal}
	for _, r := range matching {
		override(&terms.AtOnce, r.AtOnce)
		override(&terms.FirstKWh, r.FirstKWh)
		override(&terms.Firm, r.Firm)
		override(&terms.SurplusOnly, r.SurplusOnly)
		terms.EnergyKWh, terms.Priority = cmp.Or(r.EnergyKWh, terms.EnergyKWh), cmp.Or(r.Priority, terms.Priority)
		if len(r.Leaves) > 0 {
			terms.Departure = departure(r.Leaves, car.Arrival.In(zone))
		}
	}
	return terms
}

func narrowness(r *messages.Rule) int {
	n := 0
	if r.Card != "" {
		n += 2
	}
	if r.Bay != "" {
		n++
	}
	return n
}

func override[T any](value, with *T) {
	if with != nil {
		*value = *with
	}
}

func departure(leaves []messages.Leaving, arrival time.Time) time.Time {
	var first time.Time
	for _, l := range leaves {
		if next := l.Next(arrival); next.Sub(arrival) <= leavesWithin {
			first = timeutil.FirstDue(first, next)
		}
	}
	return first
}
