package ocpp

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// The faults C1 to C8 that docs/chargers.md lists, each against a charge point built on ocpp-go.

func TestC1TheLimitFallsWithoutTheAgent(t *testing.T) {
	t.Parallel()
	for _, purpose := range []string{station.PurposeMax, station.PurposeDefault} {
		t.Run(purpose, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, func(o *Options) { o.Config.Purpose = purpose })
			box := r.connect(wallbox.Options{})
			r.plug()
			s := until(16, quarter, 6)
			r.Set(s)
			r.kill()

			due := s.Steps[1].From
			for at, wantA := range map[time.Time]float64{time.Now(): 16, due.Add(-2 * time.Second): 16, due: 6, due.AddDate(1, 0, 0): 6} {
				if gotA := box.LimitA(1, at); gotA != wantA {
					t.Errorf("%v from the step the limit is %g A, want %g A", at.Sub(due), gotA, wantA)
				}
			}
			box.Unplug(1)
			box.Plug(1, 16, "next")
			r.wantLimit(1, quarter, 6)
		})
	}
}

func TestC2WattsOnOnePhase(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(o *Options) { o.Rating = config.Rating{Phases: 1, Volts: 230, MaxKW: 7.36} })
	box := r.connect(wallbox.Options{Units: "Power", Phases: 1, MaxA: 32})
	r.Set(until(16, quarter, 0))
	s := box.Held()[0].ChargingSchedule
	if s.ChargingRateUnit != "W" || s.ChargingSchedulePeriod[0].Limit != 3680 {
		t.Errorf("the limit is %g %s, want 3680 W", s.ChargingSchedulePeriod[0].Limit, s.ChargingRateUnit)
	}
	r.wantLimit(1, 0, 16)
}

func rejectsPurposes(purposes ...string) func(wallbox.Profile) bool {
	return func(p wallbox.Profile) bool { return slices.Contains(purposes, string(p.ChargingProfilePurpose)) }
}

func TestC3AlternativesAreTriedInOrder(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		box     wallbox.Options
		want    station.Form
		wantErr error
		wantA   float64
	}{
		"the highest stack levels are rejected": {
			box:  wallbox.Options{Rejects: func(p wallbox.Profile) bool { return p.StackLevel >= wallbox.MaxStackLevel-1 }},
			want: station.Form{Purpose: station.PurposeMax, StackLevel: 1, Unit: "A"}, wantA: 10,
		},
		"only level 0 is taken": {
			box:  wallbox.Options{Rejects: func(p wallbox.Profile) bool { return p.StackLevel > 0 }},
			want: station.Form{Purpose: station.PurposeMax, StackLevel: 0, Unit: "A"}, wantA: 10,
		},
		"a purpose is rejected": {
			box:  wallbox.Options{Rejects: rejectsPurposes(station.PurposeMax)},
			want: station.Form{Purpose: station.PurposeDefault, StackLevel: wallbox.MaxStackLevel - 1, Unit: "A"}, wantA: 10,
		},
		"only default profiles are taken": {
			box:  wallbox.Options{Rejects: rejectsPurposes(station.PurposeMax, station.PurposeTx)},
			want: station.Form{Purpose: station.PurposeDefault, StackLevel: wallbox.MaxStackLevel - 1, Unit: "A"}, wantA: 10,
		},
		"a default applies from the next session": {
			box:  wallbox.Options{Rejects: rejectsPurposes(station.PurposeMax), DefaultsFromNextSession: true},
			want: station.Form{Purpose: station.PurposeDefault, StackLevel: wallbox.MaxStackLevel - 1, Unit: "A"}, wantA: 10,
		},
		"nothing reaches this session": {
			box:  wallbox.Options{Rejects: rejectsPurposes(station.PurposeMax, station.PurposeTx), DefaultsFromNextSession: true},
			want: station.Form{Purpose: station.PurposeDefault, StackLevel: wallbox.MaxStackLevel - 1, Unit: "A"}, wantErr: station.ErrNextSession, wantA: 16,
		},
		"nothing reaches the next session": {
			box: wallbox.Options{Rejects: rejectsPurposes(station.PurposeMax, station.PurposeDefault)}, wantErr: station.ErrRefused, wantA: 10,
		},
		"everything is rejected": {
			box: wallbox.Options{Rejects: func(wallbox.Profile) bool { return true }}, wantErr: station.ErrRefused, wantA: 16,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			r.connect(c.box)
			r.plug()
			for _, limitA := range []float64{7, 10} {
				if err := r.Try(until(limitA, quarter, 0)); !errors.Is(err, c.wantErr) {
					t.Fatalf("the write gives %v, want %v", err, c.wantErr)
				}
			}
			r.wantLimit(1, 0, c.wantA)
			if got := r.station.Facts().Form; got != c.want {
				t.Errorf("the form is %+v, want %+v", got, c.want)
			}
		})
	}
}

func TestC3AForeignProfileAboveOursIsCleared(t *testing.T) {
	t.Parallel()
	foreign := types.NewChargingProfile(1, 5, station.PurposeMax, "Absolute", types.NewChargingSchedule("A", types.NewChargingSchedulePeriod(0, 32)))
	foreign.ChargingSchedule.StartSchedule = types.NewDateTime(time.Now().Add(-time.Hour))
	r := newRig(t)
	r.connect(wallbox.Options{Profiles: []wallbox.Profile{{ChargingProfile: *foreign}}, Rejects: func(p wallbox.Profile) bool { return p.StackLevel > 5 }})
	r.Set(until(10, quarter, 0))
	r.wantLimit(1, 0, 10)
}

// The safety layer does the counting. It needs the real draw, and needs its resends to be sent.
func TestC4ADrawAboveTheLimitIsReported(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	box := r.connect(wallbox.Options{Disobeys: true, SampleEvery: 50 * time.Millisecond})
	r.plug()
	s := until(6, quarter, 0)
	r.Set(s)
	confirmed := time.Now()
	r.Await("the real draw is reported", func(s device.Status) bool {
		return s.Draw != nil && s.Draw.At.After(confirmed) && s.Draw.CurrentA == device.Amps{16, 16, 16}
	})
	r.Set(s)
	if box.Writes() != 2 {
		t.Errorf("the charger got %d profiles, want the write and its resend", box.Writes())
	}
}

func TestC4AnIgnoredPurposeIsBackedUpByAnother(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.connect(wallbox.Options{IgnoresMaxProfile: true, SampleEvery: 50 * time.Millisecond})
	r.plug()
	r.Set(until(6, quarter, 0))
	r.wantLimit(1, 0, 16)
	time.Sleep(station.ObeyWithin)
	r.awaitDraw(6)
	r.settle()
	r.kill()
	r.start()
	r.Online()
	r.Set(until(10, quarter, 0))
	r.wantLimit(1, 0, 10)
}

func TestC5ChargingResumesAfterAReboot(t *testing.T) {
	t.Parallel()
	for name, aftermath := range map[string]wallbox.Aftermath{"continues": wallbox.Continues, "stops": wallbox.Stops, "forgets": wallbox.Forgets} {
		for _, purpose := range []string{station.PurposeMax, station.PurposeDefault} {
			t.Run(name+"/"+purpose, func(t *testing.T) {
				t.Parallel()
				r := newRig(t, func(o *Options) { o.Config.Purpose = purpose })
				box := r.connect(wallbox.Options{})
				r.plug()
				r.Set(until(10, quarter, 0))
				box.Sample(1, 16_000.5)
				r.settle()
				before := r.Now()

				box.Reboot(aftermath)
				after := r.Await("the reboot is reported", func(s device.Status) bool { return s.Online && s.Resets != before.Resets })
				r.awaitDraw(10)
				r.settle()
				if r.Now().Session != before.Session || after.DeliveredKWh < 0.499 {
					t.Errorf("the stay was %+v, and is %+v", before, r.Now())
				}
			})
		}
	}
}

func TestC5StateIsRebuiltWhenTheAgentRestarts(t *testing.T) {
	t.Parallel()
	for _, keepState := range []bool{true, false} {
		t.Run(fmt.Sprint("state kept ", keepState), func(t *testing.T) {
			t.Parallel()
			r := newRig(t, defaultProfile)
			box := r.connect(wallbox.Options{DefaultsFromNextSession: true})
			before := r.plug()
			r.kill()
			if !keepState {
				if err := os.RemoveAll(r.options.StateDir); err != nil {
					t.Fatal(err)
				}
			}
			r.start()
			r.Online()
			box.Sample(1, 16_000.8)
			r.settle()
			r.Set(until(8, quarter, 0))
			r.wantLimit(1, 0, 8)
			if after := r.Now(); after.Session == "" || keepState && (after.Session != before.Session || after.DeliveredKWh < 0.79) {
				t.Errorf("the stay was %+v, and is %+v", before, after)
			}
		})
	}
}

func TestC5AnEarlierSessionProfileIsReplacedUnseen(t *testing.T) {
	t.Parallel()
	r := newRig(t, defaultProfile)
	r.connect(wallbox.Options{NoTriggers: true})
	r.plug()
	r.Set(until(16, quarter, 0))
	r.settle()
	r.kill()
	r.options.StateDir = t.TempDir()
	r.start()
	r.Online()
	r.Set(until(6, quarter, 0))
	r.wantLimit(1, 0, 6)
}

func TestC6TheEnergyDoesNotJump(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	box := r.connect(wallbox.Options{})
	r.Set(until(0, quarter, 0))
	r.plug()
	for _, step := range [][2]float64{{16_000.2, 0.2}, {0, 0.2}, {16_000.2, 0.2}, {16_000.5, 0.5}} {
		box.Sample(1, step[0])
		r.settle()
		if math.Abs(r.Now().DeliveredKWh-step[1]) > 0.002 {
			t.Fatalf("with the register at %g kWh the session has %g kWh, want %g", step[0], r.Now().DeliveredKWh, step[1])
		}
	}
}

func TestC7TheNewestAuthenticatedConnectionWins(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	old := r.dial(t)
	box := r.connect(wallbox.Options{})
	if !closes(old) {
		t.Error("the old socket stays open")
	}
	if _, status := r.tryOpen(t, identity, identity, "wrong"); status != 401 {
		t.Fatalf("a wrong password gets status %d", status)
	}
	r.Set(until(10, quarter, 0))
	r.wantLimit(1, 0, 10)
	if box.Connects() != 1 {
		t.Errorf("the charger had to connect %d times", box.Connects())
	}
}

func TestC8AWrongClock(t *testing.T) {
	t.Parallel()
	for _, offset := range []time.Duration{-time.Minute, time.Minute, -9 * time.Hour, -time.Since(time.Unix(0, 0)) + 48*time.Hour} {
		t.Run(offset.Round(time.Minute).String(), func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			box := r.connect(wallbox.Options{ClockOffset: offset})
			r.Set(until(12, quarter, 6))
			r.wantLimit(1, 0, 12)
			r.wantLimit(1, quarter-70*time.Second, 12)
			if gotA := box.LimitA(1, time.Now().Add(quarter+2*time.Second)); gotA != 6 {
				t.Errorf("when the step is due the limit is %g A", gotA)
			}
		})
	}
}

func TestC8AClockThatShowsOnlyLater(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	box := r.connect(wallbox.Options{ClockOffset: -time.Minute, NoTriggers: true})
	r.kill()
	r.start()
	r.Online()
	r.Set(until(12, quarter, 6))
	r.plug()
	testenv.Eventually(t, "the profile is put right", func() bool { return box.LimitA(1, time.Now().Add(quarter+2*time.Second)) == 6 })
	r.wantLimit(1, 0, 12)
}

// A limit with no steps reads the same on every clock, but its profile has a start.
func TestC8AProfileThatHasYetToStartIsSentAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.connect(wallbox.Options{ClockOffset: -9 * time.Hour, NoTriggers: true})
	r.kill()
	r.start()
	r.Online()
	r.Set(until(6, quarter, 6))
	r.plug()
	r.awaitDraw(6)
}
