package ocpp

import (
	"errors"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

func TestAStayFromPlugToUnplug(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	if err := r.Try(until(10, quarter, 0)); !errors.Is(err, station.ErrOffline) {
		t.Fatalf("a write to no charger gives %v", err)
	}
	box := r.connect(wallbox.Options{})
	if box.Writes() != 0 || r.Now().Session != "" {
		t.Fatalf("an idle charger has %d profiles, and the status %+v", box.Writes(), r.Now())
	}
	testenv.Eventually(t, "measurements are asked for", func() bool { return box.Setting("MeterValueSampleInterval") == "10" })
	if got, want := box.Setting("MeterValuesSampledData"), "Energy.Active.Import.Register,Current.Import,Power.Active.Import"; got != want {
		t.Errorf("the measurands are %s, want %s", got, want)
	}
	first := r.plug().Session
	box.Unplug(1)
	r.settle()
	if r.Now().Session != "" || r.Now().Draw.CurrentA != (device.Amps{}) {
		t.Errorf("with no car the status is %+v", r.Now())
	}
	if second := r.plug().Session; first == "" || second == first {
		t.Errorf("two stays are named %q and %q", first, second)
	}
}

func TestEachWriteCostsOneProfile(t *testing.T) {
	t.Parallel()
	for purpose, perStay := range map[string]int{station.PurposeMax: 0, station.PurposeDefault: 2} {
		t.Run(purpose, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, func(o *Options) { o.Config.Purpose = purpose })
			box := r.connect(wallbox.Options{})
			r.Set(until(6, quarter, 0))
			r.plug()
			for limitA := 7.; limitA <= 15; limitA++ {
				r.Set(until(limitA, quarter, 0))
				r.wantLimit(1, 0, limitA)
			}
			if got := box.Writes(); got > 10+perStay {
				t.Errorf("10 writes and one stay cost %d profiles, want at most %d", got, 10+perStay)
			}
		})
	}
}

func TestTwoConnectorsHaveTheirOwnLimits(t *testing.T) {
	t.Parallel()
	r := newRig(t, defaultProfile, func(o *Options) { o.Config.Guests = []config.Guest{{Connector: 2, Rating: threePhase}} })
	box := r.connect(wallbox.Options{Connectors: 2})
	box.Plug(2, 16, "good-2")
	r.settle()
	r.Set(until(7, quarter, 0))
	r.second.Set(until(13, quarter, 6))
	r.wantLimit(1, 0, 7)
	r.wantLimit(2, 0, 13)
	r.wantLimit(1, quarter, 0)
	r.wantLimit(2, quarter, 6)
	if r.Now().Session != "" || r.second.Now().Session == "" {
		t.Errorf("the connectors report %+v and %+v", r.Now(), r.second.Now())
	}
}

func TestAnUndrivenConnectorIsAProblem(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.connect(wallbox.Options{Connectors: 2})
	if got := r.Now().Problem; !strings.Contains(got, "has 2 connectors") {
		t.Errorf("the problem is %q", got)
	}
}

func TestALimitForOneCarEndsWithItsSession(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rejects func(wallbox.Profile) bool
		wantA   float64
	}{
		"in a session profile":    {wantA: 16},
		"with no session profile": {rejects: rejectsPurposes(station.PurposeTx), wantA: 6},
		"with no default profile": {rejects: rejectsPurposes(station.PurposeDefault), wantA: 6},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, defaultProfile)
			box := r.connect(wallbox.Options{Units: "Power", Rejects: c.rejects})
			r.plug()
			s := until(16, quarter, 6)
			s.SessionOnly, s.Phases = true, 1
			r.Set(s)
			r.wantLimit(1, 0, c.wantA)
			if r.Now().NoSessionLimits != (c.rejects != nil) {
				t.Errorf("the status is %+v", r.Now())
			}
			box.Unplug(1)
			r.plug()
			if c.rejects == nil {
				testenv.Eventually(t, "the new transaction has its profile", func() bool { return len(box.Held()) == 2 })
			}
			r.wantLimit(1, 0, 6)
		})
	}
}

func TestFewPeriodsNeverRaiseALimit(t *testing.T) {
	t.Parallel()
	for periods, wantA := range map[int][3]float64{1: {6, 6, 6}, 2: {10, 10, 6}, 3: {16, 10, 6}} {
		r := newRig(t)
		r.connect(wallbox.Options{MaxPeriods: periods})
		s := until(16, time.Minute, 10)
		s.Steps = append(s.Steps, device.Step{From: time.Now().Add(quarter), LimitA: 6})
		r.Set(s)
		for i, in := range []time.Duration{0, time.Minute, quarter} {
			r.wantLimit(1, in, wantA[i])
		}
	}
}

func TestAuthorisationByRule(t *testing.T) {
	t.Parallel()
	for rule, want := range map[config.AuthorizeRule]string{"All": "Accepted Accepted", "Known": "Accepted Invalid", "None": "Invalid Invalid"} {
		r := newRig(t, func(o *Options) { o.Config.Authorize, o.Config.IDTags = rule, []string{"04AB"} })
		box := r.connect(wallbox.Options{})
		if got := <-box.Authorize("04ab") + " " + <-box.Authorize("other"); got != want {
			t.Errorf("the rule %s gives a listed and another tag %s, want %s", rule, got, want)
		}
	}
}

func TestAStartTagStartsACarThatHasNoCard(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(o *Options) { o.Config.Authorize, o.Config.StartTag = config.AuthorizeKnown, "free" })
	box := r.connect(wallbox.Options{})
	r.Set(until(9, quarter, 0))
	box.Plug(1, 16, "")
	r.awaitDraw(9)
	r.settle()
	if stops := box.Delivered("StopTransaction"); len(stops) > 0 {
		t.Errorf("the transaction was refused: %s", stops)
	}
}
