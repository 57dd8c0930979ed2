package site_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
)

func startedBench(t *testing.T) (b *bench, operator string) {
	t.Helper()
	cfg := loneConfig(t)
	b, err := newBench(t, cfg, site.Memory{})
	if err != nil {
		t.Fatal(err)
	}
	b.ApplyCaps(b.now)
	return b, cfg.Site.GridOperators[0]
}

func (b *bench) capKW() float64 {
	for _, rail := range b.Status(b.now).Site.Rails {
		if rail.CapKW != nil {
			return *rail.CapKW
		}
	}
	return math.Inf(1)
}

func TestADoubtedCapFallsToTheLowestAndNeverRises(t *testing.T) {
	for name, doubt := range map[string]func(*bench, string){
		"unreadable": func(b *bench, operator string) { b.UnreadableCap(b.now, operator, errors.New("cut short")) },
		"no broker":  func(b *bench, _ string) { b.Watch(b.now.Add(safety.MeterTimeout), false) },
	} {
		for sentKW, wantKW := range map[float64]float64{math.Inf(1): 5, 9: 5, 2: 2} {
			b, operator := startedBench(t)
			b.Cap(b.now, operator, sentKW)
			b.Watch(b.now.Add(safety.MeterTimeout-time.Second), false)
			if got := b.capKW(); got != sentKW || b.CapError() != nil {
				t.Errorf("after a short outage a cap of %g kW is %g kW: %v", sentKW, got, b.CapError())
			}
			doubt(b, operator)
			if got := b.capKW(); got != wantKW || (b.CapError() != nil) != (wantKW != sentKW) {
				t.Errorf("%s: a cap of %g kW has become %g kW: %v", name, sentKW, got, b.CapError())
			}
		}
	}
}

func TestResetsAreCountedAcrossDeviceDrivers(t *testing.T) {
	b, _ := startedBench(t)
	rewrites := func(resets uint64) bool {
		b.run(time.Minute)
		b.Charger(b.now, device.Status{Online: true, Session: "car", Resets: resets})
		return len(b.unheard) > 0
	}
	if !rewrites(1) {
		t.Error("a reset was missed")
	}
	b.DeviceDriverReplaced()
	if !rewrites(1) {
		t.Error("a new device driver's first reset was missed")
	}
	b.DeviceDriverReplaced()
	if rewrites(0) {
		t.Error("a new device driver's count of 0 was taken for a reset")
	}
}

func TestAJumpOfTheClockHasTheScheduleWrittenAgainOnce(t *testing.T) {
	cfg, offset := loneConfig(t), time.Duration(0)
	b := &bench{tb: t, now: nine, maxA: cfg.Site.Seat.Outlet().MaxA}
	core, err := site.New(nine, site.Options{Config: cfg, Incarnation: 1, Outputs: b, ClockOffset: func() time.Duration { return offset }})
	if err != nil {
		t.Fatal(err)
	}
	b.Core = core
	b.Charger(nine, device.Status{Online: true, Session: "car"})
	b.run(time.Minute)
	offset = -time.Hour
	b.Watch(b.now, true)
	b.Watch(b.now, true)
	if len(b.unheard) != 1 {
		t.Errorf("there were %d writes", len(b.unheard))
	}
}
