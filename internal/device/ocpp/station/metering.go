package station

import (
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// idleA is the current below which a car is not charging.
const idleA = 1

// Quantity gathers the values of one measurand.
type Quantity struct {
	whole  *float64
	phases device.Amps
	given  [len(device.Amps{})]bool
}

func (q *Quantity) byPhase() bool { return slices.Contains(q.given[:], true) }

// Add records the value of one phase, such as L1 or L1-N, or of the whole if phase is empty. Other phases are ignored.
func (q *Quantity) Add(phase string, value float64) {
	phase = strings.TrimSuffix(phase, "-N")
	switch phase {
	case "":
		q.whole = &value
	case "L1", "L2", "L3":
		i := phase[1] - '1'
		q.phases[i], q.given[i] = value, true
	}
}

func (q *Quantity) total() (float64, bool) {
	if q.whole != nil {
		return *q.whole, true
	}
	return q.phases[0] + q.phases[1] + q.phases[2], q.byPhase()
}

// Sample is what a charger measured at one moment.
type Sample struct {
	At                         *time.Time
	CurrentA, PowerW, EnergyWh Quantity
}

// Draw returns the current of each phase, if the sample determines it. It never guesses: the
// safety layer takes this off a meter's total, so too much here hides other load.
func (m Sample) Draw(r config.Rating) (amps device.Amps, known bool) {
	powerW, hasPower := m.PowerW.total()
	sumA, oneA := powerW/r.Volts, m.CurrentA.whole
	phases := r.Phases
	switch {
	case m.CurrentA.byPhase():
		return m.CurrentA.phases, true
	case m.PowerW.byPhase():
		for i, w := range m.PowerW.phases {
			amps[i] = w / r.Volts
		}
		return amps, true
	case oneA != nil && (r.Phases == 1 || *oneA < idleA):
		return device.Amps{*oneA}, true
	case !hasPower:
		return amps, false
	case r.Phases == 1 || sumA < idleA:
		phases = 1
	case oneA != nil && sumA > 1.5**oneA: // The current is one phase's, so the power says how many phases carry it.
		phases = min(int(math.Round(sumA / *oneA)), r.Phases)
	case sumA <= 1.1*r.MaxA()*float64(r.Phases-1): // Fewer phases could carry it.
		return amps, false
	}
	for i := range phases {
		amps[i] = sumA / float64(phases)
	}
	return amps, true
}

// lacksPhases reports whether the draw has 0 for a phase that was not measured. Some chargers give only L1, whatever the car uses.
func (m Sample) lacksPhases(r config.Rating) bool {
	q := &m.CurrentA
	if !q.byPhase() {
		q = &m.PowerW
	}
	return q.byPhase() && slices.Contains(q.given[:r.Phases], false)
}
