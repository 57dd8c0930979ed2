package v16

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

var threePhase = config.Rating{Phases: 3, Volts: 230, MaxKW: 11.04}

// acceptingLink is a charger that accepts every profile.
type acceptingLink struct {
	station.Link

	last station.Profile
}

func (l *acceptingLink) SetProfile(p station.Profile, _ rpc.Timeouts) (bool, error) {
	l.last = p
	return true, nil
}

func (*acceptingLink) ClearProfiles(station.Filter, rpc.Timeouts) (bool, error) { return false, nil }

func (*acceptingLink) Version() string { return rpc.Version16 }

func (*acceptingLink) Abort(error) {}

// bench is a station with no socket, and a car that charges.
type bench struct {
	*devicetest.Layer

	t    *testing.T
	link *link
}

func newBench(t *testing.T) *bench {
	t.Helper()
	s := station.New(station.Options{Rating: threePhase, Logger: slog.New(slog.DiscardHandler)})
	b := &bench{Layer: devicetest.Observe(t, s.Connector(1)), t: t, link: CentralSystem{Station: s}.newLink(nil)}
	b.connect()
	b.hear("StatusNotification", `{"connectorId":1,"status":"Charging","timestamp":%q}`, payload.StampOf(time.Now()))
	return b
}

func (b *bench) connect() {
	s, charger := b.link.station, new(acceptingLink)
	s.Connect(charger)
	s.SetReady(charger, s.Epoch(), station.Abilities{})
	b.Online()
}

func (b *bench) hear(action, format string, args ...any) {
	b.t.Helper()
	if reply := b.link.answer(b.t.Context(), action, fmt.Appendf(nil, format, args...)); reply.Err != nil {
		b.t.Fatal(reply.Err)
	}
}

// sample sends currents from L1 on, each in an entry of its own.
func (b *bench) sample(age time.Duration, amps ...float64) {
	b.t.Helper()
	var entries []string
	at := payload.StampOf(time.Now().Add(-age))
	for i, a := range amps {
		entries = append(entries, fmt.Sprintf(`{"timestamp":%q,"sampledValue":[{"measurand":"Current.Import","phase":"L%d","value":"%g"}]}`, at, i+1, a))
	}
	b.hear("MeterValues", `{"connectorId":1,"meterValue":[%s]}`, strings.Join(entries, ","))
}

func (b *bench) wantDraw(want device.Amps) {
	b.t.Helper()
	if got := b.Now().Draw.CurrentA; got != want {
		b.t.Errorf("the draw is %v, want %v", got, want)
	}
}

func TestTheSamplesOfOneMomentAreOneDraw(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.sample(0, 16, 15, 14)
	b.wantDraw(device.Amps{16, 15, 14})
}

func TestAPhaseThatIsNotMeasuredIsNotFree(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	for _, step := range []struct {
		amps []float64
		want bool
	}{{[]float64{16}, true}, {[]float64{0, 0, 0}, true}, {[]float64{16, 0, 0}, false}, {[]float64{16, 16}, true}} {
		b.sample(0, step.amps...)
		if b.Now().NoSessionLimits != step.want || b.Now().Draw.CurrentA[0] != step.amps[0] {
			t.Errorf("after %v the status is %+v, with %v", step.amps, b.Now(), b.Now().Draw.CurrentA)
		}
	}
}

func TestASampleFromBeforeAPauseDoesNotUndoIt(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.hear("StatusNotification", `{"connectorId":1,"status":"SuspendedEV"}`)
	b.sample(15*time.Second, 16, 16, 16)
	b.wantDraw(device.Amps{})
}

func TestAQueueOfOldSamplesIsNoSlowClock(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.hear("StatusNotification", `{"connectorId":1,"status":"SuspendedEV"}`)
	b.connect()
	for age := time.Hour; age > 59*time.Minute; age -= 10 * time.Second {
		b.sample(age, 16, 16, 16)
	}
	b.wantDraw(device.Amps{})
	b.sample(0, 8, 8, 8)
	b.wantDraw(device.Amps{8, 8, 8})
}
