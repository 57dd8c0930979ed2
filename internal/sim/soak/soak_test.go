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

func TestSeedsThatOnceFailed(t *testing.T) {
	for seed, fault := range map[uint64]string{
		563:     "a car on three phases kept one on a single phase from starting",
		3368:    "a meter that had given only one reading still allowed a raise 26 s later",
		6508:    "an agent that was out of service repeated a reset after its restart, and forgot the share that it had relayed",
		9477:    "the room for an offline charger was taken back as its agent restarted",
		5338:    "a limit that cannot expire was cut for the next period",
		1010058: "an inner circuit's other load was taken for its import, and solar passed the export limit",
		20377:   "a stale record raised a limit while the meter was silent",
	} {
		if _, err := soak.Trial(seed, nil); err != nil {
			t.Errorf("seed %d, in which %s: %v", seed, fault, err)
		}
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
