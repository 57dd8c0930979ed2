package site_test

import (
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
)

var lifted = math.Inf(1)

// wantCapAt watches until some seconds past nine.
func (b *bench) wantCapAt(seconds int, wantKW float64, wantKnown bool) {
	b.tb.Helper()
	b.now = nine.Add(time.Duration(seconds) * time.Second)
	b.Watch(b.now, true)
	if gotKW := b.capKW(); gotKW != wantKW || (b.CapError() == nil) != wantKnown {
		b.tb.Errorf("after %d s the cap is %g kW, want %g kW: %v", seconds, gotKW, wantKW, b.CapError())
	}
}

// The lowest cap of the bench is 5 kW.
func TestACapsDurationAndHeartbeat(t *testing.T) {
	type moment struct {
		seconds int
		wantKW  float64
		known   bool
	}
	for payload, moments := range map[string][]moment{
		`"lifted":true`:                                          {{0, lifted, true}, {9999, lifted, true}},
		`"lifted":true,"heartbeatSeconds":120`:                   {{119, lifted, true}, {120, 5, false}},
		`"limitKW":9,"heartbeatSeconds":120`:                     {{119, 9, true}, {120, 5, false}},
		`"limitKW":2,"heartbeatSeconds":120`:                     {{120, 2, false}},
		`"limitKW":9,"durationSeconds":60`:                       {{59, 9, true}, {60, lifted, true}},
		`"limitKW":9,"durationSeconds":60,"heartbeatSeconds":90`: {{60, lifted, true}, {90, 5, false}},
		`"limitKW":2,"durationSeconds":90,"heartbeatSeconds":60`: {{89, 2, false}, {90, 5, false}},
	} {
		t.Run(payload, func(t *testing.T) {
			b, operator := startedBench(t)
			m, err := messages.ParseCap([]byte(`{"version":1,"at":"2025-06-03T09:00:00Z",` + payload + "}"))
			if err != nil {
				t.Fatal(err)
			}
			b.CapMessage(nine, operator, m)
			for _, at := range moments {
				b.wantCapAt(at.seconds, at.wantKW, at.known)
				// The broker repeats a retained message, which is no sign of its sender's life.
				b.CapMessage(b.now, operator, m)
				b.wantCapAt(at.seconds, at.wantKW, at.known)
			}
		})
	}
}

func TestACapDatedInTheFutureLiftsNothing(t *testing.T) {
	b, operator := startedBench(t)
	b.CapMessage(nine, operator, messages.Cap{Lifted: true, At: nine.Add(time.Hour), HeartbeatSeconds: new(120)})
	b.wantCapAt(0, 5, false)
}

func TestACapFromASlowClockLiftsNothing(t *testing.T) {
	hourAgo := nine.Add(-time.Hour)
	for name, c := range map[string]struct {
		standing  bool
		seconds   int
		at        time.Time
		wantKW    float64
		wantKnown bool
	}{
		"over a standing cap":          {true, 1, hourAgo, 5, false},
		"long after connecting":        {false, 90, hourAgo, 5, false},
		"retained, from 1970":          {false, 0, time.Unix(0, 0), 5, false},
		"retained, and over by rights": {false, 0, hourAgo, lifted, true},
		"only a little slow":           {true, 1, nine.Add(-30 * time.Second), 9, true},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := loneConfig(t)
			b, err := newBench(t, cfg, site.Memory{})
			if err != nil {
				t.Fatal(err)
			}
			operator := cfg.Site.GridOperators[0]
			if c.standing {
				b.CapMessage(nine, operator, messages.Cap{LimitKW: new(7.0)})
			}
			for _, seconds := range []int{c.seconds, c.seconds + 120} { // The broker repeats it.
				b.CapMessage(nine.Add(time.Duration(seconds)*time.Second), operator, messages.Cap{LimitKW: new(9.0), At: c.at, DurationSeconds: new(600)})
				b.wantCapAt(seconds, c.wantKW, c.wantKnown)
			}
		})
	}
}

func TestOneReaderOfTheContactIsEnoughAndNoneMeansTheLowest(t *testing.T) {
	cfg := loneConfig(t)
	cfg.Site.GridOperators = nil
	cfg.Site.Contact = &config.Contact{Readers: []string{cfg.Name, "other"}, Device: &config.ContactDevice{TimeoutSeconds: 120}}
	b, err := newBench(t, cfg, site.Memory{})
	if err != nil {
		t.Fatal(err)
	}
	wantPublished := func(wantKW float64, want bool) {
		t.Helper()
		if m, got := b.ContactCapToPublish(b.now); got != want || got && (m.KW() != wantKW || m.Check() != nil) {
			t.Errorf("at %s it publishes %+v: %t", b.now, m, got)
		}
	}
	b.ApplyCaps(nine)
	b.wantCapAt(0, 5, false)
	earlier := messages.Cap{Lifted: true, At: nine, HeartbeatSeconds: new(120)}
	b.CapMessage(nine, cfg.Name, earlier)
	b.wantCapAt(0, lifted, true)
	wantPublished(0, false)

	b.Contact(b.now, false)
	wantPublished(lifted, true)
	b.wantCapAt(1, lifted, true)
	b.Contact(b.now, false)
	wantPublished(0, false)
	b.Contact(b.now, true)
	wantPublished(5, true)
	b.CapMessage(b.now, cfg.Name, earlier) // The broker echoes it late.
	b.wantCapAt(6, 5, true)
	wantPublished(5, true)

	t.Log("the other reader cannot lift what this one reads, until this one has been silent")
	b.CapMessage(b.now, "other", messages.Cap{Lifted: true, At: b.now, HeartbeatSeconds: new(120)})
	b.wantCapAt(120, 5, true)
	b.wantCapAt(121, lifted, true)
	b.wantCapAt(126, 5, false)

	cfg.Site.Contact.Device.CapsWhenOpen = true
	b.Contact(b.now, true)
	b.wantCapAt(127, lifted, true)
}
