//go:build interop

package interop

import (
	"encoding/json"
	"maps"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/inverter"
	"gamenet.dev/gamenet/internal/testenv/program"
)

const exportLimitKW = 12

// The carport's limit cannot revert, so it keeps to its fixed part of the export limit, 3 kW. That of the roof is 9 kW.
// Over a horizon of an hour, the battery is worth using at nearly its full power, wherever in a quarter-hour the test begins.
const plantsManifest = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: interop}
spec:
  charging:
    price: {mean: 0.3}
    exportPrice: {mean: 0.05}
    slots: 4
    circuits:
    - name: site
      limitKW: 100
      worstLoadKW: 40
      exportLimitKW: 12
      meter: {measures: Total, modbus: {address: "$METER", preset: EastronSDM630}}
  agents:
  - name: roof
    solar: {circuit: site, maxKW: 45, device: {reverts: true, sunSpec: {address: "$ROOF"}}}
  - name: carport
    solar: {circuit: site, maxKW: 15, device: {sunSpec: {address: "$CARPORT"}}}
  - name: store
    battery: {circuit: site, maxKW: 10, capacityKWh: 20, device: {reverts: true, sunSpec: {address: "$STORE"}}}
`

// serveInverter puts a made-up inverter's registers behind modbus-serial.
func serveInverter(t *testing.T, address string, o inverter.Options) *inverter.Inverter {
	t.Helper()
	d := inverter.New(o)
	server{t, func(action string, payload json.RawMessage) json.RawMessage {
		var request struct {
			First uint16
			Count int
			Words []uint16
		}
		err := json.Unmarshal(payload, &request)
		words := request.Words
		if action == "write" && err == nil {
			err = d.Write(request.First, words)
		} else if err == nil {
			words, err = d.Read(request.First, request.Count)
		}
		if err != nil {
			return nil
		}
		answer, _ := json.Marshal(words)
		return answer
	}}.start("inverter", address)
	return d
}

// plants has two solar plants and a battery, with an agent's process for each.
func plants(t *testing.T, bin string) {
	at := map[string]string{}
	s := newSite(t, bin, plantsManifest, at)
	agents := s.bays
	s.bays = nil // None has a wallbox.
	roof := serveInverter(t, at["ROOF"], inverter.Options{Models: "1 701 702 704", Base: 40000, FullKW: 45})
	carport := serveInverter(t, at["CARPORT"], inverter.Options{Models: "1 113 120 121 123 160", Base: 50000, FullKW: 15})
	store := serveInverter(t, at["STORE"], inverter.Options{Models: "1 103 120 124 802", Base: 40000, FullKW: 10, Battery: true})
	probeSunSpec(t, bin)

	buildingKW := 10.0
	importKW := func() (kW float64) {
		s.locked(func() { kW = buildingKW })
		return kW - roof.OutputKW() - carport.OutputKW() - store.OutputKW()
	}
	server{t, func(_ string, payload json.RawMessage) json.RawMessage {
		return sdm630(t, payload, importKW()*1000/3/volts)
	}}.start("meter", at["METER"])
	s.compile()
	for _, a := range agents {
		s.startAgent(a)
	}
	s.watch()
	site := func(i int) status.Site {
		if site := s.status(agents[i]).Site; site != nil {
			return *site
		}
		return status.Site{}
	}
	near := func(got, want float64) bool { return math.Abs(got-want) <= 0.5 }
	await := func(what string, holds func() bool) {
		t.Helper()
		defer func() {
			t.Logf("roof %.1f kW (%s), carport %.1f kW (%s), battery %.1f kW (%s), import %.1f kW",
				roof.OutputKW(), site(0).Reason, carport.OutputKW(), site(1).Reason, store.OutputKW(), site(2).Reason, importKW())
		}()
		s.await(what, holds)
	}

	await("the battery charges, and the plants are curtailed to the export limit", func() bool {
		return near(store.OutputKW(), -10) && near(carport.OutputKW(), 3) && near(importKW(), -exportLimitKW) && site(0).Reason == status.ExportLimit
	})
	await("the statuses have what the devices measure", func() bool {
		solar, battery, grid := site(0).Solar, site(2).Battery, site(2).Grid
		return solar != nil && solar.OutputKW != nil && near(*solar.OutputKW, roof.OutputKW()) && grid != nil && near(grid.BuildingKW, 10) &&
			battery != nil && battery.StoredKWh != nil && *battery.StoredKWh == 10 && battery.OutputKW != nil && near(*battery.OutputKW, -10)
	})

	shown := string(program.Start(t, filepath.Join(bin, "gamenet"), "watch", "--once", "-f", filepath.Join(s.dir, "site.yaml"), "--broker", s.broker.URL()).Output())
	if t.Log(shown); !strings.Contains(shown, "The site exports") || !strings.Contains(shown, "10.0/20 kWh") || strings.Contains(shown, "CHARGER") {
		t.Error("watch does not show the plants as such")
	}

	roof.SetSun(0)
	carport.SetSun(0)
	s.locked(func() { buildingKW = 35 })
	await("the battery discharges when the sun goes and the building's load rises", func() bool { return store.OutputKW() > 5 })

	roof.SetSun(45)
	carport.SetSun(15)
	await("the battery charges again, with the roof far above its fallback", func() bool { return store.OutputKW() < -3 && roof.OutputKW() > 20 })
	for _, a := range agents {
		a.process.Kill()
	}
	killed := time.Now()
	s.locked(func() { buildingKW = 0 })
	await("the devices revert with no agent", func() bool { return store.OutputKW() == 0 && near(roof.OutputKW(), 9) })
	if took := time.Since(killed); took > safety.SetPointLasts || importKW() < -exportLimitKW || !near(carport.OutputKW(), 3) {
		t.Errorf("that took %v, and leaves an export of %g kW, of which %g kW is the carport's", took, -importKW(), carport.OutputKW())
	}
}

// probeSunSpec commissions a plant and a battery of their own, while the rest of the test goes on.
func probeSunSpec(t *testing.T, bin string) {
	t.Helper()
	for kind, o := range map[string]inverter.Options{
		"solar":   {Models: "1 701 702 704", FullKW: 45},
		"battery": {Models: "1 701 702 704 713", Base: 40000, FullKW: 10, Battery: true},
	} {
		address := testenv.FreeAddress(t)
		d := serveInverter(t, address, o)
		found := d.Settings()
		probe := program.Start(t, filepath.Join(bin, "gamenet"), "probe", "sunspec", "--kind", kind, "--address", address, "--hold", "10s")
		t.Cleanup(func() {
			if out := string(probe.Output()); !strings.Contains(out, "reverts: true") || !maps.Equal(d.Settings(), found) {
				t.Errorf("the probe leaves %v, and says:\n%s", d.Settings(), out)
			}
		})
	}
}
