package soak_test

import (
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/sim/soak"
)

func TestThePromiseHoldsAndTheAgentsRecover(t *testing.T) {
	summary := soak.Run(t.Context(), 1, 20, 5)
	for _, f := range summary.Failures {
		t.Errorf("gamenet simulate --seed %d: %v", f.Seed, f.Err)
	}
	if err := summary.Err(); err != nil {
		t.Error(err)
	}
}

func TestASeedAlwaysGivesTheSameRun(t *testing.T) {
	for seed := range uint64(5) {
		var traces [2]strings.Builder
		for k := range traces {
			_, err := soak.Trial(seed, &traces[k])
			fmt.Fprint(&traces[k], err)
		}
		if !strings.Contains(traces[0].String(), "the faults stop") || traces[0].String() != traces[1].String() {
			t.Errorf("seed %d gave two different traces, or none", seed)
		}
	}
}
