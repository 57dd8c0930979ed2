package records

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

// part returns the disk of an agent that saw a transaction from one minute to another, at 100 Wh a minute. Only the first saw the card.
func part(transaction string, from, to int) *Keeper {
	k := new(Keeper)
	for _, minute := range []int{from, to} {
		s := metered(at(from).String(), float64(100*from), float64(100*minute))
		s.Transaction = transaction
		if from > 0 {
			s.Card = ""
		}
		k.Observe(at(minute), s, bay)
	}
	return k
}

func TestTheDisksOfOneStayMakeOneRecord(t *testing.T) {
	first, second := restarted(t, part("7", 0, 40)), restarted(t, part("7", 45, 70))
	for name, c := range map[string]struct{ before, after []*Keeper }{
		"while the car is there": {before: []*Keeper{first, first}},
		"after it has left":      {after: []*Keeper{first, first}},
		"two, oldest first":      {before: []*Keeper{first}, after: []*Keeper{second}},
		"two, oldest last":       {before: []*Keeper{second}, after: []*Keeper{first}},
	} {
		t.Run(name, func(t *testing.T) {
			k, outbox := part("7", 80, 100), new(Outbox)
			inherit := func(disks []*Keeper) {
				for _, disk := range disks {
					finished, taken := k.Inherit(disk, false, bay)
					if !taken {
						t.Fatal("a part was not taken")
					}
					if finished != nil {
						outbox.Add(*finished)
					}
					k = restarted(t, k)
				}
			}
			inherit(c.before)
			outbox.Add(*k.Observe(at(101), vacant, bay))
			inherit(c.after)
			if len(outbox.Stays) != 1 {
				t.Fatalf("the stays are %+v", outbox.Stays)
			}
			got := outbox.Stays[0]
			want := Stay{
				ID: got.ID, Revision: got.Revision, Incomplete: got.Incomplete, Bay: "bay-1", Card: "04AB", Arrival: at(0), Departure: at(101),
				MeterStartWh: new(int64(0)), MeterEndWh: new(int64(10000)), EnergyWh: 10000, SlotMinutes: 30,
				Slots: []Slot{{at(0), 3000, 0.4}, {at(30), 3000, 0.4}, {at(60), 3000, 0.1}, {at(90), 1000, 0.1}}, CostCents: 280, AtOnceCents: 400,
			}
			if diff := cmp.Diff(want, got, cmp.Comparer(func(a, b float64) bool { return a-b < 1e-9 && b-a < 1e-9 })); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAStayThatEndedUnseenIsARecordOfItsOwn(t *testing.T) {
	k, earlier := part("8", 80, 100), part("7", 0, 40)
	if _, taken := k.Inherit(earlier, false, bay); taken {
		t.Error("it was given up before the charger could name its transaction")
	}
	got, taken := k.Inherit(earlier, true, bay)
	if !taken || got.Check() != nil || !got.Incomplete || got.EnergyWh != 4000 || !got.Departure.Equal(at(40)) || k.Present().EnergyWh != 2000 {
		t.Errorf("got %+v, beside %+v", got, k.Present())
	}
}

func TestADiskThatComesAgainMuchLaterAddsNothing(t *testing.T) {
	k, earlier := part("7", 80, 100), part("7", 0, 40)
	k.Inherit(earlier, true, bay)
	for minute := 101; minute < 105+2*keptFinished; minute += 2 {
		k.Observe(at(minute), vacant, bay)
		k.Observe(at(minute+1), metered(at(minute).String(), 10000, 10000), bay)
	}
	if again, taken := restarted(t, k).Inherit(earlier, true, bay); again != nil || !taken {
		t.Errorf("it is taken: %t, and gives %+v", taken, again)
	}
}
