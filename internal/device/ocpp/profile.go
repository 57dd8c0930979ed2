package ocpp

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/skew"
)

// backdating starts a profile in the past, so that it applies at once on a clock that is further behind than we know.
const backdating = time.Hour

// Form is a way to say a limit, which a charger may or may not take.
type Form struct {
	Purpose    string
	StackLevel int
	Unit       string
}

// ladder is the forms to try, best first. It stays on the one that the charger last took.
type ladder struct {
	forms []Form
	at    int
}

func newLadder(purposes, units []string, topLevel int) ladder {
	levels := slices.Compact([]int{topLevel, max(topLevel-1, 0), max(min(topLevel-1, 1), 0), 0})
	var l ladder
	for _, unit := range units {
		for _, purpose := range purposes {
			for _, level := range levels {
				l.forms = append(l.forms, Form{purpose, level, unit})
			}
		}
	}
	return l
}

func (l *ladder) form() Form { return l.forms[l.at] }

func (l *ladder) descend() { l.at = (l.at + 1) % len(l.forms) }

// limits is what a profile says, on the charger's clock.
type limits struct {
	steps  []device.Step
	phases int
}

func (l limits) equal(other limits) bool {
	return l.phases == other.phases && slices.EqualFunc(l.steps, other.steps, func(x, y device.Step) bool {
		return x.LimitA == y.LimitA && x.From.Equal(y.From)
	})
}

// restate fits steps to a charger's clock and to the periods that it can hold, never by raising one.
func restate(steps []device.Step, now time.Time, offset time.Duration, maxPeriods int) []device.Step {
	steps = skew.Restate(steps, now, offset)
	for maxPeriods > 0 && len(steps) > maxPeriods {
		// The last step stays, if there is room for two: it holds for ever, and the others for minutes.
		i := max(len(steps)-2, 1)
		steps[i-1].LimitA = min(steps[i-1].LimitA, steps[i].LimitA)
		steps = slices.Delete(steps, i, i+1)
	}
	return steps
}

// cappedAtFallback is the part of a schedule that is safe for any car.
func cappedAtFallback(steps []device.Step) []device.Step {
	capped := slices.Clone(steps)
	for i := range capped {
		capped[i].LimitA = min(capped[i].LimitA, steps[len(steps)-1].LimitA)
	}
	return capped
}

func startAt(chargerNow time.Time) time.Time {
	return chargerNow.Add(-backdating).Truncate(time.Minute)
}

// schedule writes the limits in a unit. It has no duration, so its last period holds for ever.
// chargerNow is the earliest that the charger's clock may read.
func (l limits) schedule(unit string, volts float64, chargerNow time.Time) schedule {
	start := startAt(chargerNow)
	s := schedule{Start: stampOf(start), Unit: unit}
	for i, step := range l.steps {
		p := period{Limit: inUnit(step.LimitA, unit, l.phases, volts), Phases: l.phases}
		if i > 0 {
			p.StartSeconds = step.From.Unix() - start.Unix()
		}
		s.Periods = append(s.Periods, p)
	}
	return s
}

// inUnit rounds down to the tenths that OCPP allows.
func inUnit(limitA float64, unit string, phases int, volts float64) float64 {
	if unit == unitWatts {
		limitA *= float64(phases) * volts
	}
	return math.Floor(limitA*10+1e-6) / 10
}
