package soak_test

import (
	"flag"
	"testing"

	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/soak"
)

var failoverSeeds = flag.Int("failover-seeds", 6, "how many seeds TestTwoProcessesOfOneAgentAreHarmless runs")

func TestTwoProcessesOfOneAgentAreHarmless(t *testing.T) {
	s := soak.Run(t.Context(), soak.FirstFailoverSeed, *failoverSeeds, 10)
	for _, f := range s.Failures {
		t.Errorf("gamenet simulate --seed %d: %v", f.Seed, f.Err)
	}
	back, yielded := s.Faults[sim.OldProcessBack], s.Faults[sim.OldProcessYields]
	t.Logf("%d seeds: %d old processes came back, and %d yielded before they were ended; %d waits on a fault, the longest %s",
		s.Seeds, back, yielded, s.Service.FaultWaits, s.Service.LongestFaultWait)
	if yielded == 0 {
		t.Error("no old process met its successor, so the run shows nothing")
	}
}
