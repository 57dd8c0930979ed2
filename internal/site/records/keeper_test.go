package records

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/status"
)

var evening = time.Date(2025, 3, 10, 18, 0, 0, 0, time.UTC)

// bay costs 0.40 until 19:00, and 0.10 after.
var bay = &Bay{Name: "bay-1", SlotMinutes: 30, FullKW: 10, PriceAt: func(t time.Time) float64 {
	if t.Before(evening.Add(time.Hour)) {
		return 0.4
	}
	return 0.1
}}

func at(minutes int) time.Time { return evening.Add(time.Duration(minutes) * time.Minute) }

func metered(session string, startWh, nowWh float64) *device.Status {
	return &device.Status{Online: true, Session: session, Card: "04AB", DeliveredKWh: (nowWh - startWh) / 1000, Meter: device.Register{Known: true, StartWh: startWh, NowWh: nowWh}}
}

var vacant = &device.Status{Online: true}

// restarted returns what a new process loads.
func restarted(t *testing.T, k *Keeper) *Keeper {
	t.Helper()
	data, err := json.Marshal(k.Clone())
	next := new(Keeper)
	if err != nil || json.Unmarshal(data, next) != nil {
		t.Fatal(err, string(data))
	}
	return next
}

func TestAStayHasItsReadingsSlotsAndCosts(t *testing.T) {
	k := new(Keeper)
	k.Observe(at(0), metered("a", 5000, 5000), bay)
	k.Note(at(1), &status.Site{MaxA: 10, KWPerA: 1, Car: &status.Car{NeedKWh: 12, NeedSource: status.FromDriver, Departure: at(120), DepartureSource: status.FromDriver, Firm: true}})
	k.Observe(at(60), metered("a", 5000, 5000), bay)
	k.Observe(at(120), metered("a", 5000, 15000.7), bay)
	// The plan has moved the departure on.
	k.Note(at(121), &status.Site{MaxA: 10, KWPerA: 1, Car: &status.Car{NeedKWh: 12, NeedSource: status.FromDriver, Departure: at(200), DepartureSource: status.FromDriver}})
	got := k.Observe(at(130), vacant, bay)
	want := &Stay{
		ID: StayID("bay-1", "a", at(0)), Revision: 1, Bay: "bay-1", Card: "04AB", Arrival: at(0), Departure: at(130),
		MeterStartWh: new(int64(5000)), MeterEndWh: new(int64(15000)), EnergyWh: 10000, SlotMinutes: 30,
		Slots: []Slot{{at(60), 5000, 0.1}, {at(90), 5000, 0.1}}, CostCents: 100, AtOnceCents: 400, Promise: Promise{12000, at(120), true},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatal(diff)
	}
	if got.ShortWh() != 2000 {
		t.Errorf("short by %d Wh", got.ShortWh())
	}
}

func TestACarThatLeftUnseenIsMarked(t *testing.T) {
	k := new(Keeper)
	k.Observe(at(0), metered("a", 0, 3000), bay)
	if k.Observe(at(5), &device.Status{}, bay) != nil {
		t.Fatal("a charger that is out of reach has ended the stay")
	}
	if got := restarted(t, k).Observe(at(50), vacant, bay); got == nil || !got.Incomplete || got.EnergyWh != 3000 {
		t.Errorf("%+v", got)
	}
}

func TestAStayThatIsRenamedInACrashCountsOnce(t *testing.T) {
	k := new(Keeper)
	k.Observe(at(0), metered("a", 70, 70), bay)
	k = restarted(t, k)
	if first := k.Observe(at(1), metered("b", 70, 90), bay); first != nil || k.Observe(at(2), vacant, bay).EnergyWh != 20 {
		t.Errorf("%+v", first)
	}
}

func TestALateReadingCorrectsItsStayAndNoOther(t *testing.T) {
	k := new(Keeper)
	k.Observe(at(0), metered("a", 0, 0), bay)
	k.Observe(at(20), metered("a", 0, 3000), bay)
	first := k.Observe(at(21), vacant, bay)
	k.Observe(at(90), metered("a", 0, 3100), bay)
	second := k.Observe(at(90), vacant, bay)
	if second.ID != first.ID || second.Revision != 2 || second.EnergyWh != 3100 || !second.Departure.Equal(at(21)) || second.CostCents != 124 {
		t.Errorf("%+v after %+v", second, first)
	}
	k.Observe(at(100), metered("a", 3100, 3200), bay)
	if third := k.Observe(at(110), vacant, bay); third.ID == first.ID || third.EnergyWh != 100 {
		t.Errorf("a new stay with an old name: %+v", third)
	}
}

func TestStaysSumToTheMeterWhateverRestarts(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		k, now, registerWh, ids := new(Keeper), evening, 1e7, map[string]bool{}
		var sumWh int64
		for n := range 5 {
			session, startWh := fmt.Sprint(n), float64(int64(registerWh))
			for range 1 + random.IntN(20) {
				gap := time.Duration(random.IntN(7200)) * time.Second
				now, registerWh = now.Add(gap), registerWh+random.Float64()*1e4*gap.Hours()
				if k.Open != nil && random.IntN(4) == 0 {
					k = restarted(t, k)
					k.Observe(now, &device.Status{Session: session}, bay)
					k.Observe(now, metered(session, startWh, startWh), bay)
				}
				k.Observe(now, metered(session, startWh, registerWh), bay)
			}
			stay := k.Observe(now, vacant, bay)
			if err := stay.Check(); err != nil || stay.Incomplete || ids[stay.ID] || *stay.MeterEndWh-*stay.MeterStartWh != stay.EnergyWh {
				t.Fatalf("seed %d: %v: %+v", seed, err, stay)
			}
			ids[stay.ID], sumWh, registerWh = true, sumWh+stay.EnergyWh, float64(*stay.MeterEndWh)
		}
		if want := int64(registerWh) - 1e7; sumWh != want {
			t.Fatalf("seed %d: %d Wh, and the meter has %d", seed, sumWh, want)
		}
	}
}

func TestAStayOfMonthsStaysWithinItsBounds(t *testing.T) {
	k := new(Keeper)
	for n := range MaxSlots + 100 {
		k.Observe(at(30*n), metered("a", 0, float64(100*n)), bay)
	}
	if stay := k.Observe(at(30*(MaxSlots+100)), vacant, bay); stay.Check() != nil || stay.EnergyWh != 100*(MaxSlots+99) {
		t.Error(stay.Check(), stay.EnergyWh)
	}
}

func TestTheOutboxForgetsOnlyWhatIsStoredAndSaysWhatItLoses(t *testing.T) {
	var o Outbox
	o.Add(Stay{ID: "a", Revision: 2})
	o.Add(Stay{ID: "a", Revision: 1})
	if o.Remove(Receipt{Revisions: map[string]int{"a": 1, "b": 1}}) || len(o.Stays) != 1 || !o.Remove(Receipt{Revisions: map[string]int{"a": 2}}) {
		t.Fatalf("%+v", o)
	}
	for n := range MaxWaiting + 2 {
		if warns := o.Trouble() != nil; warns != (n >= 400) {
			t.Fatalf("with %d stays: %v", n, o.Trouble())
		}
		o.Add(Stay{ID: fmt.Sprint(n)})
	}
	if batch := o.Batch(); batch.Stays[0].ID != "2" || len(batch.Stays) != 200 || !strings.Contains(o.Trouble().Error(), "2 before them are lost") {
		t.Error(batch.Stays[0].ID, len(batch.Stays), o.Trouble())
	}
}
