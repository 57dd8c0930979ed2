//go:build interop

package interop

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const mixedManifest = header + `
    ocpp: {port: $SITE_PORT, password: {name: ocpp, key: wallbox}}
    circuits:
    - name: site
      limitA: 125
      worstLoadA: 60
      meter: {measures: Total, readBy: [old-go], modbus: {address: "$METER", preset: EastronSDM630}}
  agents:
  - {name: old-go, charger: {circuit: site, maxKW: 11, device: {ocpp: {}}}}
  - {name: old-strict, charger: {circuit: site, maxA: 16, device: {ocpp: {}}}}
  - {name: left, charger: {circuit: site, maxKW: 11, device: {ocpp: {}}}}
  - {name: right, charger: {circuit: site, maxKW: 11, device: {ocppConnector: {agent: left, connector: 2}}}}
  - name: billed
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {backend: {url: "ws://$BACKEND", identity: ` + billing.Identity + `, password: {name: ocpp, key: billing}}}}
  - {name: dc, charger: {circuit: site, maxA: 40, dc: {efficiency: 0.9}, device: {ocpp: {}}}}
`

// mixed is chargers of both versions, on both libraries, at the one port of `gamenet run`.
func mixed(t *testing.T, bin string) {
	at := map[string]string{}
	s := newSite(t, bin, mixedManifest, at)
	s.run()
	oldGo, oldStrict, left, right, billed, dc := s.bays[0], s.bays[1], s.bays[2], s.bays[3], s.bays[4], s.bays[5]
	strict := dialOCPPRPC(t)
	s.install(oldGo, at["SITE"], wallbox.Options{})
	s.install(oldStrict, at["SITE"], wallbox.Options{Dial: strict})
	s.install(left, at["SITE"], wallbox.Options{V201: true, Connectors: 2})
	s.install(billed, at["SITE"], wallbox.Options{V201: true, Dial: strict, AvailableFirst: true})
	s.install(dc, at["SITE"], wallbox.Options{V201: true, Dial: strict, Units: "Current,Power", MaxA: 40, DCEfficiency: 0.9})
	right.box, right.connector, s.otherA = left.box, 2, 5
	s.watch()
	server{t, s.meter}.start("meter", at["METER"])
	books := new(billing.Books)
	server{t, books.Answer}.start("backend", at["BACKEND"], billing.Identity, billing.Password, "ocpp2.0.1")
	drawA := func() float64 { return s.sum((*bay).drawA) }

	s.await("every charger has a limit", func() bool { return !slices.ContainsFunc(s.bays, unlimited) && len(books.Calls("Heartbeat")) > 0 })
	for _, b := range s.bays {
		b.box.Plug(b.connector, b.box.MaxA, "good-card")
	}
	s.await("the AC cars get 16 A, and the DC car 40 A of the site's current", func() bool { return drawA() > 5*maxA+40-0.01 })
	s.await("the DC charger's draw is known on the site's side", func() bool {
		site := s.status(dc).Site
		return site != nil && site.DrawA != nil && math.Abs(*site.DrawA-40) < 0.2
	})

	leaves := time.Now().Add(90 * time.Minute).Truncate(time.Second)
	billed.box.Say("NotifyEVChargingNeeds", fmt.Sprintf(`{"evseId":1,"maxScheduleTuples":12,"chargingNeeds":{"requestedEnergyTransfer":"AC_three_phase",`+
		`"departureTime":%q,"acChargingParameters":{"energyAmount":30000,"evMinCurrent":6,"evMaxCurrent":16,"evMaxVoltage":400}}}`, leaves.Format(time.RFC3339)))
	s.await("a car's own needs are planned for", func() bool {
		car := s.status(billed).Site.Car
		return car != nil && car.NeedSource == status.FromCharger && car.NeedKWh >= 30 && car.NeedKWh < 31 && car.Departure.Equal(leaves)
	})

	s.locked(func() { s.otherA = 50 })
	s.await("they fit 75 A when the other load rises", func() bool { return s.sum((*bay).limitA) <= 75.01 && drawA() >= 55 })
	s.locked(func() { s.otherA = 5 })

	for _, b := range []*bay{oldStrict, right, dc} {
		s.command("stop", b)
		s.await(b.name+" is stopped, and holds no share", func() bool { return b.drawA() == 0 && s.status(b).Site.Reason == status.Blocked })
		s.command("unlock", b)
		s.command("start", b)
	}
	s.command("reset", dc)
	s.await("all charge again", func() bool { return !slices.ContainsFunc(s.bays, func(b *bay) bool { return b.drawA() == 0 }) })

	billed.box.Unplug(1)
	s.await("the back end has the end of the transaction", func() bool {
		return slices.ContainsFunc(books.Calls("TransactionEvent"), func(c wallbox.Call) bool { return strings.Contains(string(c.Payload), `"Ended"`) })
	})
	s.wantPromiseKept()
}

// run starts all the agents in one process.
func (s *site) run() {
	process := program.Start(s.t, filepath.Join(s.bin, "gamenet"), "run", "-f", filepath.Join(s.dir, "site.yaml"), "--broker", s.broker.URL(),
		"--ocpp-host", "127.0.0.1", "--state-dir", filepath.Join(s.dir, "state"), "--secrets-dir", filepath.Join(s.dir, "secrets"))
	for _, b := range s.bays {
		b.process = process
	}
}

// command fails the test unless the charger accepts.
func (s *site) command(action string, b *bay) {
	s.t.Helper()
	program.Start(s.t, filepath.Join(s.bin, "gamenet"), "charger", action, b.name, "-f", filepath.Join(s.dir, "site.yaml"), "--broker", s.broker.URL()).Output()
}
