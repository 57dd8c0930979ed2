package link

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/status"
)

func TestTheJournalLogsWhatLastsAndLeavesGapsWhereItIsBlind(t *testing.T) {
	start, j := time.Date(2025, 3, 10, 0, 0, 0, 0, time.UTC), newJournal()
	var log []string
	carsKW := map[string]float64{}
	for second := range 900 {
		s := &State{At: start.Add(time.Duration(second) * time.Second), Connected: true, Bays: make([]Bay, 1), Circuits: []Circuit{{Name: "house", CarsKW: float64(second % 2 * 10)}}}
		switch {
		case second >= 300 && second < 600:
			s.Connected, s.Circuits[0].Unheard = false, 1
		case second < 5, second >= 100 && second < 700:
			s.Faults = []Fault{{Type: "LimitIgnored", Message: fmt.Sprint(second, " A"), Bays: []string{"bay-1"}}}
			if second >= 100 {
				s.CapKW = new(8.4)
			}
		}
		events, loads := j.note(s)
		for _, e := range events {
			log = append(log, fmt.Sprint(e.At.Sub(start).Seconds(), " ", e.Kind, " ", e.Text))
		}
		for _, l := range loads {
			carsKW[l.Start.Format("15:04")] = l.CarsKW
		}
	}
	want := []string{"100 cap.changed The chargers are capped at 8.4 kW.", "100 fault.raised 100 A", "700 cap.changed The grid operator's cap is lifted.", "699 fault.cleared 100 A"}
	if diff := cmp.Diff(want, log); diff != "" {
		t.Error(diff)
	}
	if _, filled := carsKW["00:05"]; carsKW["00:00"] != 5 || filled || len(carsKW) != 2 {
		t.Error(carsKW)
	}
}

func TestTheJournalFollowsPlantsOnASiteWithNoBay(t *testing.T) {
	start, j := time.Date(2025, 3, 10, 0, 0, 0, 0, time.UTC), newJournal()
	var log []store.Event
	for second := range 20 {
		kW := float64(second % 2 * 10)
		events, _ := j.note(&State{
			At: start.Add(time.Duration(second) * time.Second), Connected: true, Circuits: []Circuit{{Name: "house"}},
			Grid: &status.Grid{ImportKW: -kW, Peak: &status.Peak{KW: float64(second)}},
			Plants: []Plant{
				{Kind: Solar, Reason: status.FullOutput, OutputKW: &kW}, {Kind: Solar, OutputKW: new(1.0)},
				{Kind: Battery, OutputKW: new(2.0), StoredKWh: new(3.0)}, {Kind: Battery, StoredKWh: new(4.0)},
			},
			Faults: []Fault{{Type: "InverterOffline", Message: "no answer", Plants: []string{"store"}}},
		})
		log = append(log, events...)
	}
	want := []store.Load{{Circuit: "house", Start: start, ImportKW: new(-5.0), SolarKW: new(6.0), StoredKWh: new(7.0), PeakKW: new(19.0)}}
	if diff := cmp.Diff(want, j.loads()); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]store.Event{{At: start, Kind: store.FaultRaised, Text: "store: no answer"}}, log); diff != "" {
		t.Error(diff)
	}
}
