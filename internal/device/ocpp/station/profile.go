package station

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/skew"
)

// backdating starts a profile in the past, so that it applies at once on a clock that is further behind than we know.
const backdating = time.Hour

// The purposes of a profile, spelt as in a manifest. Each version of OCPP maps them to its own.
const (
	PurposeMax     = "ChargePointMaxProfile" // limits the whole charger
	PurposeDefault = "TxDefaultProfile"      // limits each transaction at a connector
	PurposeTx      = "TxProfile"             // limits the open transaction, and ends with it
)

// The units of a limit.
const (
	UnitAmperes = "A"
	UnitWatts   = "W"
)

// Profile is a charging profile. It has no duration, so its last period holds for ever.
type Profile struct {
	Form

	ID int
	// Connector is 0 for the whole charger.
	Connector int
	// Transaction is set only with PurposeTx, and only if the id is known.
	Transaction TransactionID
	// Start is on the charger's clock.
	Start   time.Time
	Periods []Period
	// LastResort says that the charger has rejected every form since it last took one.
	LastResort bool
}

// Period is one step of a Profile.
type Period struct {
	// StartSeconds counts from the profile's Start.
	StartSeconds int64
	// Limit is in the profile's Unit.
	Limit float64
	// Phases is 0 for a DC charger.
	Phases int
}

// Form is a way to express a limit, which a charger may accept or reject.
type Form struct {
	Purpose    string
	StackLevel int
	Unit       string
	// Relative says that the profile has no Start of its own.
	Relative bool
}

// formSearch is the forms to try, best first. It stays on the one that the charger last took.
type formSearch struct {
	forms   []Form
	current int
	// rejected counts the forms that have been rejected in a row.
	rejected int
	// exhausted says that all have been rejected since one was last taken.
	exhausted bool
}

// needsSession reports whether a standing profile of this form may fail to give an open transaction its schedule.
func (f Form) needsSession() bool { return f.Purpose == PurposeDefault || f.Relative }

// newFormSearch puts the relative forms last, since they promise the least. Among those a maximum comes last, since it caps a session profile too.
func newFormSearch(purposes, units []string, levels ...int) formSearch {
	var s formSearch
	add := func(purposes []string, levels []int, relative bool) {
		for _, unit := range units {
			for _, purpose := range purposes {
				for _, level := range levels {
					if f := (Form{purpose, max(level, 0), unit, relative}); !slices.Contains(s.forms, f) {
						s.forms = append(s.forms, f)
					}
				}
			}
		}
	}
	add(purposes, levels, false)
	add(slices.DeleteFunc(slices.Clone(purposes), func(p string) bool { return p == PurposeMax }), []int{levels[0], 0}, true)
	add(purposes, []int{levels[0], 0}, true)
	return s
}

func (s *formSearch) form() Form { return s.forms[s.current] }

// forgetRejections goes back to the form that last worked.
func (s *formSearch) forgetRejections() {
	s.current, s.rejected = (s.current-s.rejected+len(s.forms))%len(s.forms), 0
}

// reject moves on to the next form, and reports whether all have now been rejected. That may take several writes.
func (s *formSearch) reject() (exhausted bool) {
	s.current = (s.current + 1) % len(s.forms)
	s.rejected = (s.rejected + 1) % len(s.forms)
	return s.rejected == 0
}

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

// periods converts the limits for a profile that begins at start, rounding down to the tenths that OCPP allows.
// One ampere is perAmp in the profile's unit.
func (l limits) periods(perAmp float64, dc bool, start time.Time) []Period {
	periods := make([]Period, len(l.steps))
	for i, step := range l.steps {
		periods[i].Limit = math.Floor(step.LimitA*perAmp*10+1e-6) / 10
		if !dc {
			periods[i].Phases = l.phases
		}
		if i > 0 {
			periods[i].StartSeconds = max(step.From.Unix()-start.Unix(), periods[i-1].StartSeconds+1)
		}
	}
	return periods
}
