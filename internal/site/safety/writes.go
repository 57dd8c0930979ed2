package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
)

// write is a schedule that was sent to the charger: a limit for each period from first on, and then the fallback.
type write struct {
	id        uint64
	first     Period
	limitsA   []float64
	fallbackA float64
	// phases is how many the limits were sized for.
	phases int

	sentAt time.Time
	// settledAt is when it can no longer take effect anew: on its answer, or when the window ends.
	settledAt time.Time
	confirmed bool
	// inherited marks the stand-in for what the charger had when this agent started.
	inherited bool
}

func (w *write) limitA(p Period) float64 {
	if k := max(0, p-w.first); k < Period(len(w.limitsA)) {
		return w.limitsA[k]
	}
	return w.fallbackA
}

// schedule turns the write into steps. Clocks differ, so near a boundary the lower of two limits applies.
func (w *write) schedule(now time.Time, terminals int) device.Schedule {
	s := device.Schedule{ID: w.id, Phases: w.phases, SessionOnly: w.phases < terminals}
	s.Steps = []device.Step{{From: now, LimitA: w.limitA(w.first)}}
	last := w.first + Period(len(w.limitsA))
	if broken(RuleLimitsExpire) {
		last--
	}
	for p := w.first + 1; p <= last; p++ {
		before, step := &s.Steps[len(s.Steps)-1], device.Step{From: p.Start(), LimitA: w.limitA(p)}
		switch {
		case broken(RuleBoundaryMargin):
		case step.LimitA < before.LimitA:
			step.From = step.From.Add(-ClockError)
		default:
			step.From = step.From.Add(ClockError)
		}
		switch {
		case step.LimitA == before.LimitA:
		case !step.From.After(now):
			before.LimitA = step.LimitA
		default:
			s.Steps = append(s.Steps, step)
		}
	}
	return s
}

// writes are the schedules that may be in force, oldest first. There is always at least one.
type writes []write

// unknownWrite stands for whatever a charger does by itself, or was told by an earlier incarnation.
// Its id is 0.
func unknownWrite(maxA float64, phases int, settledAt time.Time) write {
	return write{fallbackA: maxA, phases: phases, settledAt: settledAt}
}

func (ws writes) last() *write { return &ws[len(ws)-1] }

// known reports whether all that may be in force was written by this agent.
func (ws writes) known() bool {
	return !slices.ContainsFunc(ws, func(w write) bool { return w.id == 0 })
}

func (ws writes) highestA(p Period) float64 {
	var highestA float64
	for i := range ws {
		highestA = max(highestA, ws[i].limitA(p))
	}
	return highestA
}

// confirm drops the schedules that the confirmed one has replaced for good: those that had settled
// before it was sent. Any other might have been delayed, and have taken effect after it.
func (ws writes) confirm(now time.Time, id uint64) writes {
	i := slices.IndexFunc(ws, func(w write) bool { return w.id == id })
	if i < 0 || id == 0 || ws[i].confirmed {
		return ws
	}
	ws[i].confirmed, ws[i].settledAt = true, timeutil.Earlier(ws[i].settledAt, now)
	sentAt := ws[i].sentAt
	return slices.DeleteFunc(ws, func(w write) bool {
		return w.id < id && (!w.settledAt.After(sentAt) || (w.id != 0 && broken(RuleUnansweredWrites)))
	})
}

// settledAt returns the time from which one confirmed write would replace them all.
func (ws writes) settledAt() time.Time {
	var latest time.Time
	for i := range ws {
		latest = timeutil.Later(latest, ws[i].settledAt)
	}
	return latest
}

// maxWrites bounds the list for a charger that never answers.
const maxWrites = 32

// add appends a write. At the bound, the two oldest become one that is as high as either.
func (ws writes) add(w write, oldest Period) writes {
	if len(ws) < maxWrites {
		return append(ws, w)
	}
	a, b := &ws[0], &ws[1]
	both := write{id: min(a.id, b.id), first: oldest, fallbackA: max(a.fallbackA, b.fallbackA), phases: max(a.phases, b.phases)}
	both.settledAt, both.confirmed, both.inherited = ws[:2].settledAt(), true, a.inherited
	for p := oldest; p <= oldest+2+idlePeriods; p++ {
		both.limitsA = append(both.limitsA, ws[:2].highestA(p))
	}
	return append(slices.Replace(ws, 0, 2, both), w)
}
