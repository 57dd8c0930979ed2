package driver_test

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/inverter"
)

// inverterLayer runs an inverter's driver, and observes it.
type inverterLayer struct {
	t       *testing.T
	driver  device.Inverter
	status  atomic.Pointer[device.InverterStatus]
	answers chan error
}

func runSunSpec(t *testing.T, address string, unitID uint8, c config.Inverter) *inverterLayer {
	t.Helper()
	c.MaxKW, c.SunSpec = 50, &config.SunSpec{Address: address, UnitID: unitID}
	d, err := driver.NewInverter(&c, driver.Env{Logger: devicetest.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	l := &inverterLayer{t: t, driver: d, answers: make(chan error, 8)}
	l.status.Store(&device.InverterStatus{})
	devicetest.Go(t, func(ctx context.Context) error { return d.Run(ctx, l) })
	return l
}

func (l *inverterLayer) Status(s device.InverterStatus) { l.status.Store(&s) }

func (l *inverterLayer) Written(_ uint64, err error) { l.answers <- err }

func (l *inverterLayer) await(what string, holds func(*device.InverterStatus) bool) {
	l.t.Helper()
	testenv.Eventually(l.t, what, func() bool { return holds(l.status.Load()) })
}

func (l *inverterLayer) online() {
	l.t.Helper()
	l.await("it is online", func(s *device.InverterStatus) bool { return s.Online })
}

func (l *inverterLayer) try(s device.SetPoint) error {
	l.t.Helper()
	l.driver.Write(s)
	return testenv.Receive(l.t, "the answer", l.answers)
}

func (l *inverterLayer) set(s device.SetPoint) {
	l.t.Helper()
	if err := l.try(s); err != nil {
		l.t.Fatal(err)
	}
}

func TestASunSpecBatteryThatLosesItsSetPointCountsAReset(t *testing.T) {
	t.Parallel()
	battery, address := inverter.New(inverter.Options{Models: "1 701 704 713", Base: 40000, FullKW: 50, Battery: true}), testenv.FreeAddress(t)
	stop := battery.Serve(t, address)
	l := runSunSpec(t, address, 1, config.Inverter{Battery: true})
	l.online()
	l.set(device.SetPoint{OutputKW: -40})
	l.await("it is seen to charge", func(s *device.InverterStatus) bool {
		return s.Output.KW == -40 && *s.StateOfCharge == 0.5 && s.Resets == 0
	})

	battery.Restart()
	l.await("the restart is noticed", func(s *device.InverterStatus) bool { return s.Resets == 1 })
	l.set(device.SetPoint{OutputKW: 10})

	stop()
	l.await("it is offline", func(s *device.InverterStatus) bool { return !s.Online && s.Output == nil && s.Resets == 2 })
	if err := l.try(device.SetPoint{OutputKW: 50}); err == nil {
		t.Error("a write succeeds with no connection")
	}
	battery.Serve(t, address)
	l.online()
	if got := battery.OutputKW(); got != 10 {
		t.Errorf("it gives %g kW: the write that failed was queued", got)
	}
}

func TestTheDriverWritesTheFallbackWhenATimerFails(t *testing.T) {
	t.Parallel()
	plant, address := inverter.New(inverter.Options{Models: "1 701 704", FullKW: 50, DeadTimer: true}), testenv.FreeAddress(t)
	plant.Serve(t, address)
	l := runSunSpec(t, address, 1, config.Inverter{})
	l.online()
	l.set(device.SetPoint{OutputKW: 30, FallbackKW: 10, Until: time.Now().Add(5 * time.Second)})
	l.await("it falls back", func(s *device.InverterStatus) bool { return s.Output.KW == 10 })
}

func TestAPlantThatTakesNoLimit(t *testing.T) {
	t.Parallel()
	for models, measuredOnly := range map[string]bool{"1 103": false, "1 103 123": true} {
		plant, address := inverter.New(inverter.Options{Models: models, FullKW: 50}), testenv.FreeAddress(t)
		plant.Serve(t, address)
		l := runSunSpec(t, address, 1, config.Inverter{Traits: device.InverterTraits{MeasuredOnly: measuredOnly}})
		l.online()
		if err := l.try(device.SetPoint{OutputKW: 5}); err == nil || len(plant.Writes()) > 0 {
			t.Errorf("with %s, a write gets %v and changes %v", models, err, plant.Writes())
		}
		if s := l.status.Load(); s.Output.KW != 50 || strings.Contains(s.Problem, "measureOnly") == measuredOnly {
			t.Errorf("with %s, the status is %+v", models, s)
		}
	}
}

func TestAControlThatComesWhenThePlantWakesIsFound(t *testing.T) {
	t.Parallel()
	plant, address := inverter.New(inverter.Options{Models: "1 103 120 123", FullKW: 50}), testenv.FreeAddress(t)
	plant.Set("123.WMaxLimPct", math.NaN())
	plant.Serve(t, address)
	l := runSunSpec(t, address, 1, config.Inverter{})
	l.await("it takes no limit", func(s *device.InverterStatus) bool { return s.Online && s.Problem != "" })
	plant.Set("123.WMaxLimPct", 10000)
	l.await("it has no problem", func(s *device.InverterStatus) bool { return s.Problem == "" })
	l.set(device.SetPoint{OutputKW: 5, FallbackKW: 5})
	if got := plant.OutputKW(); got != 5 {
		t.Errorf("it gives %g kW", got)
	}
}

func TestAWrongUnitIsNamed(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	inverter.New(inverter.Options{Models: "1 103", FullKW: 50}).Serve(t, address)
	runSunSpec(t, address, 7, config.Inverter{}).await("it says why", func(s *device.InverterStatus) bool {
		return !s.Online && strings.Contains(s.Problem, "cannot reach unit 7")
	})
}

// After an ordinary close, the system would go on trying to deliver a write for minutes.
func TestAConnectionWithNoAnswerIsReset(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	runSunSpec(t, listener.Addr().String(), 1, config.Inverter{})
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := io.Copy(io.Discard, conn); !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("the connection ends with %v, want a reset", err)
	}
}
