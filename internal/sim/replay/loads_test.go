package replay_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gamenet.dev/gamenet/internal/sim/replay"
)

// A car that would take 16 A for an hour gets the 10 A that 20 A of other load leave it, however that is stated.
func TestOtherLoadCountsBelowALimitInAmperes(t *testing.T) {
	const meter = "meter: {measures: OtherLoad, modbus: {address: meter.example, preset: ShellyPro3EM}}"
	for name, circuit := range map[string]string{
		"a record":           "baseLoad: {signal: file}, " + meter,
		"samples":            "baseLoad: {signal: samples}, " + meter,
		"a worst load":       "worstLoadA: 20",
		"a meter, no record": "worstLoadA: 20, " + meter,
	} {
		dir := t.TempDir()
		for file, text := range map[string]string{
			"site.yaml": fmt.Sprintf(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  signals: [{name: file, file: {path: load.csv, unit: kW}}, {name: samples, samples: [[13.8]]}],
  charging: {price: {mean: 0.3}, circuits: [{name: c, limitA: 30, %s}]},
  agents: [{name: a, charger: {circuit: c, maxKW: 11.04}}]}}`, circuit),
			"load.csv":     "time,load\n2025-03-10T05:00Z,13.8\n2025-03-10T06:00Z,13.8\n2025-03-10T07:00Z,13.8\n",
			"sessions.csv": "charger,arrival,departure,energyKWh\na,2025-03-10T06:00Z,2025-03-10T07:00Z,30\n",
		} {
			if err := os.WriteFile(filepath.Join(dir, file), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		o := load(t, dir, "sessions.csv", 0, "2025-03-10T06:00:00Z", "2025-03-10T07:00:00Z")
		for _, policy := range []replay.Policy{replay.Game, replay.FirstCome} {
			if r := run(t, o, policy); math.Abs(r.DeliveredKWh-6.7) > 0.21 || math.Abs(r.PeakKW-20.5) > 0.21 {
				t.Errorf("with %s, %s delivers %.2f kWh at a peak of %.2f kW", name, policy, r.DeliveredKWh, r.PeakKW)
			}
		}
	}
}
