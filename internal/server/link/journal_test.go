package link

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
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
