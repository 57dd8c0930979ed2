package site

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/site/safety"
)

// A turn is a period of charging for a car whose plan is below the minimum current.
const (
	// turnCycle is how many periods pass before a car's turn comes round again.
	turnCycle = 8
	// staggering is how far a car's place in the cycle outweighs its plan where there is room for all.
	// It is enough to keep cars with flat plans from taking their turns at once.
	staggering = 0.25
)

// stretch is a part of a plan that lies in one slot and one period.
type stretch struct {
	from, to time.Time
	slot     int
	// planKW is the plan's power, and kW what the car takes: nothing, or the minimum current or more.
	planKW, kW float64
}

func (s *stretch) hours() float64 { return s.to.Sub(s.from).Hours() }

// takeTurns cuts a plan into stretches, and decides in which of them the car charges. Both the
// wishes and the status follow the result. position is the agent's place on the site.
func (p *carPlan) takeTurns(position int, minimumKW, turnKW float64) []stretch {
	type candidate struct {
		stretch int
		merit   float64
	}
	var candidates []candidate
	var owedKWh float64
	stretches := p.cut()
	for k := range stretches {
		s := &stretches[k]
		// The golden ratio spreads the cars evenly over the cycle.
		_, place := math.Modf(float64(position)*math.Phi + float64(safety.PeriodAt(s.from)%turnCycle)/turnCycle)
		switch part := s.planKW / turnKW; {
		case s.planKW >= minimumKW*(1-1e-6):
			s.kW = s.planKW
		case s.planKW <= minimumKW/100:
		case p.scarce[s.slot] < 0:
			candidates, owedKWh = append(candidates, candidate{k, part - staggering*place}), owedKWh+s.planKW*s.hours()
		case part > place:
			// Each car is on in its part of the periods, so together they keep to the plan.
			s.kW = turnKW
		}
	}
	// With room for all, the energy goes into the stretches that the plan likes best. Of about equal ones, the earliest.
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(math.Round(100*b.merit), math.Round(100*a.merit)) })
	for _, c := range candidates {
		if owedKWh <= 1e-6 {
			break
		}
		s := &stretches[c.stretch]
		s.kW, owedKWh = turnKW, owedKWh-turnKW*s.hours()
	}
	return stretches
}

// cut returns the plan's stretches, up to the end of the stay.
func (p *carPlan) cut() []stretch {
	var stretches []stretch
	for t, kW := range p.kW {
		end, present := timeutil.Earlier(p.SlotStart(t+1), p.need.until), p.Overlap(t, p.Start, p.need.until)
		// A slot's bound allows for the chance that the car has left. If it is there, it takes all that it can.
		planKW := kW / present
		if kW > 0 && kW >= p.upperKW[t]*(1-1e-9) {
			planKW = p.maxKW
		}
		for from := p.SlotStart(t); from.Before(end); {
			to := timeutil.Earlier(end, (safety.PeriodAt(from) + 1).Start())
			stretches, from = append(stretches, stretch{from: from, to: to, slot: t, planKW: planKW}), to
		}
	}
	return stretches
}

// stretchAt returns the one that holds t, or the first for a t before it, or nil after the last.
func (p *carPlan) stretchAt(t time.Time) *stretch {
	if k := slices.IndexFunc(p.stretches, func(s stretch) bool { return t.Before(s.to) }); k >= 0 {
		return &p.stretches[k]
	}
	return nil
}
