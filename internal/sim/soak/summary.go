package soak

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/checker"
)

// The budgets for current left unused, as parts of what the allocator could give. The promise lets the
// agents take checker.LongestWait to follow a change, and all that could be given may go unused meanwhile.
const (
	// seedBudget allows for such a change every 2 minutes. A seed also has one for free, at its peak.
	seedBudget = float64(checker.LongestWait) / float64(2*time.Minute)
	// runBudget allows for one every 10 minutes: each new period, and half as many again.
	runBudget = float64(checker.LongestWait) / float64(10*time.Minute)
)

const (
	// leastJudged is the part of a run's time in which service must have been judged.
	leastJudged = 1.0 / 3
	// Each kind of fault must be in one of so many seeds.
	rarestKind = 200
)

func judgeService(s *checker.Service) error {
	if s.Pauses > 0 {
		return fmt.Errorf("%w: pauses without cause: %d; %s", ErrService, s.Pauses, s.First)
	}
	if s.UnusedKWh > seedBudget*s.PossibleKWh+s.PeakKW*checker.LongestWait.Hours() {
		return fmt.Errorf("%w: %.3g of %.3g kWh were left unused", ErrService, s.UnusedKWh, s.PossibleKWh)
	}
	return nil
}

// Summary is what many trials came to.
type Summary struct {
	// Of the Seeds, PlantSeeds had solar plants or batteries.
	Seeds, PlantSeeds int
	// Outcome sums the trials, and has the longest of each length of time.
	Outcome
	// SeedsWith counts the seeds that had each kind of fault.
	SeedsWith map[sim.Fault]int
	// Failures are in order of seed.
	Failures []Failure
}

func (s *Summary) add(o *Outcome) {
	if s.Seeds == 0 {
		s.Faults, s.SeedsWith = map[sim.Fault]int{}, map[sim.Fault]int{}
	}
	s.Seeds++
	if o.HasPlants {
		s.PlantSeeds++
	}
	for kind, count := range o.Faults {
		s.Faults[kind] += count
		s.SeedsWith[kind]++
	}
	s.Simulated += o.Simulated
	s.Spells += o.Spells
	s.LongestSpell, s.Recovery = max(s.LongestSpell, o.LongestSpell), max(s.Recovery, o.Recovery)

	sum, one := &s.Service, &o.Service
	sum.Observed += one.Observed
	sum.Judged += one.Judged
	sum.Pauses += one.Pauses
	sum.FaultWaits += one.FaultWaits
	sum.LongestFaultWait = max(sum.LongestFaultWait, one.LongestFaultWait)
	sum.PossibleKWh += one.PossibleKWh
	sum.UnusedKWh += one.UnusedKWh
}

func (s Summary) judged() float64 {
	return float64(s.Service.Judged) / float64(max(1, s.Service.Observed))
}

func (s Summary) unused() float64 { return s.Service.UnusedKWh / max(1e-9, s.Service.PossibleKWh) }

func (s Summary) kinds() []sim.Fault {
	if s.PlantSeeds > 0 {
		return append(kinds(), plantKinds()...)
	}
	return kinds()
}

// seedsFor returns how many of the seeds could have had a kind of fault.
func (s Summary) seedsFor(kind sim.Fault) int {
	if slices.Contains(plantKinds(), kind) {
		return s.PlantSeeds
	}
	return s.Seeds
}

// Err says why the run does not count as a pass, if it does not.
func (s Summary) Err() error {
	switch {
	case len(s.Failures) > 0:
		return fmt.Errorf("%d of %d seeds failed", len(s.Failures), s.Seeds)
	case s.unused() > runBudget:
		return fmt.Errorf("%w: %.1f%% of the current was left unused, and the budget is %.0f%%", ErrService, 100*s.unused(), 100*runBudget)
	case s.judged() < leastJudged:
		return fmt.Errorf("service was judged for %.0f%% of the time, which is too little to show anything", 100*s.judged())
	}
	for _, kind := range s.kinds() {
		if s.SeedsWith[kind] < s.seedsFor(kind)/rarestKind {
			return fmt.Errorf("%d of %d seeds had the fault %q, which is too few to show anything", s.SeedsWith[kind], s.Seeds, kind)
		}
	}
	return nil
}

func (s Summary) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%-26s %9s %7s\n", "Fault", "Times", "Seeds")
	for _, kind := range s.kinds() {
		fmt.Fprintf(&text, "%-26s %9d %7d\n", kind, s.Faults[kind], s.SeedsWith[kind])
	}
	fmt.Fprintf(&text, "\nSafety: %d spells over the true headroom, excused or not; the longest %s\n", s.Spells, s.LongestSpell.Round(time.Second))
	fmt.Fprintf(&text, "Service: judged for %.0f%% of the time; %d pauses without cause; %.1f%% of the current left unused\n", 100*s.judged(), s.Service.Pauses, 100*s.unused())
	fmt.Fprintf(&text, "Waits on a fault: %d of over %s with room for the car; the longest %s\n", s.Service.FaultWaits, checker.LongestWait, s.Service.LongestFaultWait)
	fmt.Fprintf(&text, "Recovery: the slowest that succeeded took %s\n", s.Recovery)
	fmt.Fprintf(&text, "%d seeds, %.0f simulated hours, %d failed", s.Seeds, s.Simulated.Hours(), len(s.Failures))
	return text.String()
}
