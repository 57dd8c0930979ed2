package site

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/wiring"
)

func TestANewDeskDoesNotTakeChargersForOtherLoad(t *testing.T) {
	start := time.Unix(1e9, 0)
	newDesk := func() *Desk {
		return &Desk{draws: []reportedDraw{{outlet: &wiring.Outlet{Name: "a", MaxA: 16, Volts: 230, Phases: []int{1, 2, 3}}}}}
	}
	// otherA reads a total of 20 A, and returns -1 for silence.
	otherA := func(d *Desk, after time.Duration) float64 {
		load, speak := d.Read(start.Add(after), device.Reading{At: start.Add(after), CurrentA: &device.Amps{20, 20, 20}})
		if !speak {
			return -1
		}
		return load.CurrentA[0]
	}

	first := newDesk()
	before := otherA(first, 0)
	first.Draw(start, "a", Draw{Least: Loads{0, 16, 16, 16}, Most: Loads{0, 16, 16, 16}})
	heard := otherA(first, time.Second)
	next := newDesk()
	next.Succeed(first)
	if afterEdit := otherA(next, 2*time.Second); before != -1 || heard != 4 || afterEdit != 4 {
		t.Errorf("the other load is %g A before the charger's word, %g A after it and %g A after an edit", before, heard, afterEdit)
	}

	unheard := newDesk()
	if otherA(unheard, 0); otherA(unheard, 2*DrawEvery) != 20 {
		t.Error("a charger that stays silent does not count as other load")
	}
}
