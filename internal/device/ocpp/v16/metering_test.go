package v16

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

var threePhase = config.Rating{Phases: 3, Volts: 230, MaxKW: 11.04}

func TestDrawIsKnownOrLeftOut(t *testing.T) {
	t.Parallel()
	const amps, watts = `{"measurand":"Current.Import",`, `{"measurand":"Power.Active.Import",`
	onePhase := config.Rating{Phases: 1, Volts: 230, MaxKW: 7.36}
	for _, c := range []struct {
		name, samples string
		rating        config.Rating
		want          *device.Amps
	}{
		{"by phase", amps + `"phase":"L1-N","value":"10"},` + amps + `"phase":"L3","value":8},` + amps + `"phase":"N","value":"9"}`, threePhase, &device.Amps{10, 0, 8}},
		{"power by phase", watts + `"phase":"L2","unit":"kW","value":"2.3"}`, threePhase, &device.Amps{0, 10, 0}},
		{"one current on one phase", amps + `"value":"20"}`, onePhase, &device.Amps{20}},
		{"one power on one phase", watts + `"value":"4600"}`, onePhase, &device.Amps{20}},
		{"one current on three phases", amps + `"value":"15"}`, threePhase, nil},
		{"a current and the power of three", amps + `"value":"10"},` + watts + `"value":"6900"}`, threePhase, &device.Amps{10, 10, 10}},
		{"a sum of currents", amps + `"value":"48"},` + watts + `"value":"11040"}`, threePhase, &device.Amps{16, 16, 16}},
		{"a power that one phase could carry", watts + `"value":"3450"}`, threePhase, nil},
		{"no power", watts + `"value":"0"}`, threePhase, &device.Amps{}},
		{"not a number", amps + `"phase":"L1","value":"NaN"}`, threePhase, nil},
		{"an offer", `{"measurand":"Current.Offered","value":"16"}`, onePhase, nil},
	} {
		var samples []sampledValue
		if err := json.Unmarshal([]byte("["+c.samples+"]"), &samples); err != nil {
			t.Fatal(err)
		}
		if got, known := readSample(meterValue{Samples: samples}).Draw(c.rating); known != (c.want != nil) || known && got != *c.want {
			t.Errorf("%s: the draw is %v (known: %v), want %v", c.name, got, known, c.want)
		}
	}
}

// acceptingLink is a charger that accepts every profile.
type acceptingLink struct {
	station.Link

	last station.Profile
}

func (l *acceptingLink) SetProfile(p station.Profile, _ rpc.Timeouts) (bool, error) {
	l.last = p
	return true, nil
}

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
	b.hear("StatusNotification", `{"connectorId":1,"status":"Charging","timestamp":%q}`, stampOf(time.Now()))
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
	at := stampOf(time.Now().Add(-age))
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
