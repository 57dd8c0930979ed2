package checker

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// SetPointOutlasts is how long after its agent last reached it a plant may give more than its fixed part.
const SetPointOutlasts = 35 * time.Second

// ExportScene is what flows on a circuit with an export limit, at one moment.
type ExportScene struct {
	LimitKW float64
	// UsedKW is all that is consumed below it: other load, cars, and batteries that charge.
	UsedKW float64
	// Plants keep their order, and new ones come last.
	Plants []Plant
}

// Plant is a solar plant or a battery.
type Plant struct {
	Name     string
	OutputKW float64
	// Lag is how long it takes to follow a set point.
	Lag time.Duration
	// Unmanaged is true for one that no agent has reached yet. Away is true while its agent cannot steer it,
	// and Unread while that gets no readings of this circuit.
	Unmanaged, Away, Unread bool
}

// exportWatch holds a circuit's scenes of the last minutes, the latest last.
type exportWatch struct{ past []datedScene }

type datedScene struct {
	at time.Time
	ExportScene
}

// ObserveExport must be called every SceneEvery for each circuit with an export limit.
//
// Each plant has a time in which to act: a reading and Grace, and more for a fault. The least that each
// has given in its time must fit the limit, beside the most that was consumed in that time.
func (c *Checker) ObserveExport(now time.Time, circuit string, s *ExportScene) {
	c.advance(now)
	w := c.exports[circuit]
	if w == nil {
		w = new(exportWatch)
		c.exports[circuit] = w
	}
	w.past = append(w.past, datedScene{now, *s})
	for now.Sub(w.past[0].at) > 3*time.Minute {
		w.past = w.past[1:]
	}
	var outputKW float64
	for _, p := range s.Plants {
		outputKW += p.OutputKW
	}
	if !exceedsExport(outputKW, s) {
		return
	}
	best, leastKW := ExportScene{LimitKW: s.LimitKW, UsedKW: s.UsedKW}, 0.0
	for k := range s.Plants {
		scenes := w.since(now.Add(-w.timeToAct(now, k)))
		if scenes == nil {
			return
		}
		lowestKW := s.Plants[k].OutputKW
		for _, earlier := range scenes {
			if k >= len(earlier.Plants) || earlier.Plants[k].Unmanaged {
				lowestKW = 0
			} else {
				lowestKW = min(lowestKW, earlier.Plants[k].OutputKW)
			}
			best.LimitKW, best.UsedKW = max(best.LimitKW, earlier.LimitKW), max(best.UsedKW, earlier.UsedKW)
		}
		leastKW += lowestKW
	}
	if exceedsExport(leastKW, &best) {
		if c.report.Overload == 0 {
			c.report.First = describeExport(now, circuit, outputKW, s)
		}
		c.report.Overload += SceneEvery
	}
}

// exceedsExport counts no load below 0: what other load exports is nobody's to curtail.
func exceedsExport(outputKW float64, s *ExportScene) bool {
	return exceeds(outputKW, s.LimitKW+max(0, s.UsedKW)+tolerance)
}

// timeToAct returns how long ago a change can have been that the k-th plant need not have followed yet.
func (w *exportWatch) timeToAct(now time.Time, k int) time.Duration {
	usual := readWithin + Grace + w.past[len(w.past)-1].Plants[k].Lag
	// A fault counts until the plant has had the usual time without it.
	lately := func(within time.Duration, is func(Plant) bool) bool {
		return slices.ContainsFunc(w.past, func(s datedScene) bool { return now.Sub(s.at) <= within && k < len(s.Plants) && is(s.Plants[k]) })
	}
	within := usual
	if lately(within, func(p Plant) bool { return p.Away }) {
		within += SetPointOutlasts
	}
	if lately(within, func(p Plant) bool { return p.Unread }) {
		within += Silence
	}
	return within
}

// since returns the scenes from the last one before t on, or nil if there was none before t.
func (w *exportWatch) since(t time.Time) []datedScene {
	k := slices.IndexFunc(w.past, func(s datedScene) bool { return s.at.After(t) })
	if k < 1 {
		return nil
	}
	return w.past[k-1:]
}

func describeExport(now time.Time, circuit string, outputKW float64, s *ExportScene) string {
	var outputs []string
	for _, p := range s.Plants {
		outputs = append(outputs, fmt.Sprintf("%s %.4g kW", p.Name, p.OutputKW))
	}
	return fmt.Sprintf("at %s %s had exported too much for too long: %.4g kW, with a limit of %.4g kW: %s",
		now.UTC().Format(time.RFC3339Nano), circuit, outputKW-s.UsedKW, s.LimitKW, strings.Join(outputs, ", "))
}
