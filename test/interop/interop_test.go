//go:build interop

// Package interop runs live sites against protocol peers from other people's libraries. See `make interop`.
package interop

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// stepDownWithin is how long a charger may keep its limit without its agent.
const stepDownWithin = 17 * time.Minute

func TestInterop(t *testing.T) {
	bin := program.Build(t, "gamenet", "edge-agent")
	for name, test := range map[string]func(*testing.T, string){"a garage": garage, "unruly chargers": unruly, "both versions on one port": mixed, "SunSpec plants": plants} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, bin)
		})
	}
}

// Every car wants more than it can get, so the plan always asks for all the room there is.
const header = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: interop}
spec:
  charging:
    price: {mean: 0.3}
    defaultSession: {energyKWh: 60, stayHours: 2}
    switching: {minOffMinutes: 0}
`

const garageManifest = header + `
    circuits:
    - name: site
      limitA: 63
      worstLoadA: 30
      meter: {measures: Total, readBy: [billed, watts], modbus: {address: "$METER", preset: EastronSDM630}}
  agents:
  - name: billed
    charger:
      circuit: site
      maxKW: 11.04
      device:
        ocpp:
          port: $BILLED_PORT
          password: {name: ocpp, key: wallbox}
          backend: {url: "ws://$BACKEND", identity: ` + billing.Identity + `, password: {name: ocpp, key: billing}}
  - name: watts
    charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: $WATTS_PORT, password: {name: ocpp, key: wallbox}}}}
  - name: left
    charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: $TWIN_PORT, password: {name: ocpp, key: wallbox}}}}
  - name: right
    charger: {circuit: site, maxKW: 11.04, device: {ocppConnector: {agent: left, connector: 2}}}
  - name: picky
    charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: $PICKY_PORT, password: {name: ocpp, key: wallbox}}}}
`

func garage(t *testing.T, bin string) {
	at := map[string]string{}
	s := startSite(t, bin, garageManifest, at)
	billed, watts, left, right, picky := s.bays[0], s.bays[1], s.bays[2], s.bays[3], s.bays[4]
	strict := dialOCPPRPC(t)
	s.install(billed, at["BILLED"], wallbox.Options{})
	s.install(watts, at["WATTS"], wallbox.Options{Dial: strict, Units: "Power", ClockOffset: -time.Minute})
	s.install(left, at["TWIN"], wallbox.Options{Dial: strict, Connectors: 2, DefaultsFromNextSession: true})
	s.install(picky, at["PICKY"], wallbox.Options{Rejects: func(p wallbox.Profile) bool { return p.Connector == 0 || p.StackLevel > 1 }})
	right.box, right.connector, s.otherA = left.box, 2, 8
	s.watch()
	server{t, s.meter}.start("meter", at["METER"])
	books := new(billing.Books)
	startBackend := func() *node {
		return server{t, books.Answer}.start("backend", at["BACKEND"], billing.Identity, billing.Password)
	}
	backend := startBackend()
	drawA, limitA := func() float64 { return s.sum((*bay).drawA) }, func() float64 { return s.sum((*bay).limitA) }

	s.await("every charger has a limit", func() bool { return !slices.ContainsFunc(s.bays, unlimited) && len(books.Calls("Heartbeat")) > 0 })
	for _, b := range s.bays {
		b.box.Plug(b.connector, maxA, "good-card")
	}
	// Only a meter that is read, and has the chargers taken off it, frees more than 33 A.
	s.await("five cars share the 55 A that are free", func() bool {
		return drawA() >= 45 && !slices.ContainsFunc(s.bays, func(b *bay) bool { return b.drawA() == 0 })
	})
	meddle(t, backend, billed)

	s.locked(func() { s.otherA = 25 })
	s.await("they fit 38 A when the other load rises", func() bool { return limitA() <= 38 && drawA() >= 24 })

	s.locked(func() { s.otherA = 0 })
	s.await("they take the room when it falls", func() bool { return drawA() >= 50 })

	connects := watts.box.Connects()
	watts.box.Reboot(wallbox.Stops)
	s.await("a charger reboots, and its car charges again", func() bool {
		return watts.box.Connects() > connects && !unlimited(watts) && watts.drawA() > 0
	})

	fallbackA := s.status(billed).Site.FallbackA
	s.await("the billed car is above its fallback", func() bool { return billed.drawA() > fallbackA })
	backend.Close()
	sampled := func(more int) func() bool {
		more += len(billed.box.Delivered("MeterValues"))
		return func() bool { return len(billed.box.Delivered("MeterValues")) >= more }
	}
	s.await("meter values wait for the back end", sampled(2))
	billed.process.Kill()
	s.locked(func() {
		s.checker.Written(time.Now(), billed.name)
		s.checker.SetAbsence(time.Now(), billed.name, checker.Absence{Away: true})
	})
	if gotA := billed.box.LimitA(1, time.Now().Add(stepDownWithin)); gotA > fallbackA {
		t.Errorf("%v after its agent is killed, the charger allows %g A, and its fallback is %g A", stepDownWithin, gotA, fallbackA)
	}
	billed.box.Unplug(1)
	billed.box.Plug(1, maxA, "good-card")
	s.startAgent(billed)
	s.await("its agent is back, and takes a transaction in the outage", sampled(2))
	if drawA()-billed.drawA() < 24 {
		t.Errorf("the restart of the meter's reader has paused the other cars: %s", s)
	}
	billed.box.Unplug(1)
	s.await("the charger has said everything", billed.box.Idle)
	startBackend()
	s.await("the back end has both transactions", func() bool { return len(slices.CompactFunc(books.Calls("StopTransaction"), sameCall)) >= 2 })
	want := billing.Expected(t, billed.box.Delivered(billing.Billable...))
	s.await("and what came after them", func() bool { return len(books.Billed(t)) >= len(want) })
	if diff := cmp.Diff(want, books.Billed(t)); diff != "" {
		t.Errorf("the back end's messages differ from the charger's (-want +got):\n%s", diff)
	}

	s.await("the other cars are above their fallbacks", func() bool { return limitA() > 40 })
	s.wantPromiseKept()
	t.Logf("%d messages were billed; the chargers took %d, %d, %d and %d profiles", len(want), billed.box.Writes(), watts.box.Writes(), left.box.Writes(), picky.box.Writes())
}

func sameCall(a, b wallbox.Call) bool { return string(a.Payload) == string(b.Payload) }

func unlimited(b *bay) bool {
	_, limited := b.box.Allowance(b.connector, time.Now())
	return !limited
}

// meddle has the back end try to lift a limit, and then send a command that must pass.
func meddle(t *testing.T, backend *node, b *bay) {
	t.Helper()
	const full = `{"connectorId":0,"csChargingProfiles":{"chargingProfileId":702,"stackLevel":8,"chargingProfilePurpose":"ChargePointMaxProfile",` +
		`"chargingProfileKind":"Relative","chargingSchedule":{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":32}]}}}`
	for _, c := range [][3]string{{"ClearChargingProfile", `{}`, "Unknown"}, {"SetChargingProfile", full, "Rejected"}, {"ClearCache", `{}`, "Accepted"}} {
		if answer, err := backend.Call(c[0], json.RawMessage(c[1])); !strings.Contains(string(answer), c[2]) || unlimited(b) {
			t.Errorf("the back end's %s gets %s (%v), and leaves %g A", c[0], answer, err, b.limitA())
		}
	}
}

const unrulyManifest = header + `
    circuits:
    - {name: site, limitA: 60, worstLoadA: 0}
  agents:
  - name: refusing
    charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: $REFUSING_PORT, password: {name: ocpp, key: wallbox}}}}
  - name: ignoring
    charger: {circuit: site, maxKW: 23, device: {ocpp: {port: $IGNORING_PORT, password: {name: ocpp, key: wallbox}}}}
  - name: sound
    charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: $SOUND_PORT, password: {name: ocpp, key: wallbox}}}}
`

// unruly is the faults C3 and C4 to their end: the site makes room for what it cannot limit, and says so.
func unruly(t *testing.T, bin string) {
	at := map[string]string{}
	s := startSite(t, bin, unrulyManifest, at)
	refusing, ignoring, sound := s.bays[0], s.bays[1], s.bays[2]
	s.install(refusing, at["REFUSING"], wallbox.Options{Dial: dialOCPPRPC(t), Rejects: func(wallbox.Profile) bool { return true }})
	s.install(ignoring, at["IGNORING"], wallbox.Options{Disobeys: true, MaxA: 33})
	s.install(sound, at["SOUND"], wallbox.Options{})
	s.watch()
	says := func(b *bay, kind, text string) func() bool {
		return func() bool {
			return slices.ContainsFunc(s.status(b).Conditions, func(c status.Condition) bool { return c.Type == kind && strings.Contains(c.Message, text) })
		}
	}

	s.await("a charger rejects every profile", says(refusing, "LimitUnconfirmed", "rejects the limit in every purpose, stack level and unit"))
	s.await("its full power comes off the headroom", func() bool {
		site := s.status(sound).Site
		return site != nil && site.Rails[0].Headroom == 60-maxA
	})
	s.await("the others have limits", func() bool { return !unlimited(ignoring) && !unlimited(sound) })
	for _, b := range s.bays {
		b.box.Plug(1, b.box.MaxA, "card")
	}
	s.await("a car draws more than its limit", says(ignoring, "LimitIgnored", "33 A"))
	const leftA = 60 - maxA - 33
	s.await("the sound one charges within what is left", func() bool {
		return s.status(sound).Site.Rails[0].Headroom == leftA && sound.drawA() > 0 && sound.limitA() <= leftA
	})
	s.wantPromiseKept()
	if gotA := sound.box.LimitA(1, time.Now().Add(stepDownWithin)); gotA > leftA {
		t.Errorf("the sound charger's fallback of %g A leaves no room for the others", gotA)
	}
}
