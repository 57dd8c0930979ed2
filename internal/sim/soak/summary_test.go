package soak

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/checker"
)

func TestARunThatShowsTooLittleOrWastesTooMuchFails(t *testing.T) {
	for want, spoil := range map[string]func(*Outcome){
		"":            func(*Outcome) {},
		"partition":   func(o *Outcome) { delete(o.Faults, sim.Partition) },
		"judged":      func(o *Outcome) { o.Service.Judged = time.Minute },
		"left unused": func(o *Outcome) { o.Service.UnusedKWh = 1 },
	} {
		o := Outcome{Faults: map[sim.Fault]int{}, Service: checker.Service{Observed: time.Hour, Judged: time.Hour, PossibleKWh: 10}}
		for _, kind := range kinds() {
			o.Faults[kind] = 1
		}
		spoil(&o)
		var s Summary
		for range 400 {
			s.add(&o)
		}
		if err := s.Err(); (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
