package station

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// This file serves chargers that take only relative profiles. Such a profile counts from the start of the
// transaction on some, and from its own arrival on others. Counted from now, its steps come on time or early on both.

// relativeSlack allows for the time that a profile and the question about it take.
const relativeSlack = 5 * time.Second

// origin is what a charger's relative profiles are known to count from.
type origin int

const (
	originUnknown origin = iota
	originTransaction
	// originUnclear is for a charger whose own account fits neither.
	originUnclear
)

// relativeSteps returns the steps that are safe however early they come. A standing profile begins
// again with each transaction, so it can only hold the lowest of them.
func relativeSteps(steps []device.Step, purpose string) []device.Step {
	steps = slices.Clone(steps)
	for i := 1; i < len(steps); i++ {
		steps[i].LimitA = min(steps[i].LimitA, steps[i-1].LimitA)
	}
	if purpose != PurposeTx {
		return []device.Step{{LimitA: steps[len(steps)-1].LimitA}}
	}
	return slices.CompactFunc(steps, func(a, b device.Step) bool { return a.LimitA == b.LimitA })
}

// relativeStart returns the moment to count a relative profile's periods from.
func (w *writer) relativeStart(j *job, now time.Time) time.Time {
	if w.origin == originTransaction && !j.startedAt.IsZero() {
		return j.startedAt
	}
	return now
}

// learnOrigin asks the charger when the session profile first steps down, and reports whether to write it again.
func (w *writer) learnOrigin(j *job) (rewrite bool) {
	form, steps := w.session.search.form(), w.session.held.steps
	if !form.Relative || len(steps) < 2 || j.startedAt.IsZero() || w.origin == originUnclear {
		return false
	}
	due := time.Until(steps[1].From)
	stated, err := j.link.Composite(w.connector.number, form.Unit, due+time.Minute)
	if err != nil {
		return false
	}
	perAmp := w.connector.wattsPerAmp(w.session.held.phases)
	steppedDown := func(in time.Duration) bool { return stated.limitA(in, perAmp) <= 1.01*steps[1].LimitA }
	early, late := steppedDown(due-relativeSlack), !steppedDown(due+relativeSlack)
	switch {
	case w.origin == originUnknown && early && time.Since(j.startedAt) > relativeSlack:
		w.origin = originTransaction
	case w.origin == originTransaction && (late || early && !w.originProven):
		w.origin = originUnclear
	default:
		w.originProven = w.origin == originTransaction
		return false
	}
	return true
}
