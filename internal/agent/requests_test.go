package agent_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

const bookedSite = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: booked}
spec:
  charging:
    price: {mean: 0.3}
    circuits: [{name: house, limitKW: 11}]
  agents:
  - {name: taken, charger: {circuit: house, maxKW: 11, simulated: {car: {stayHours: 2, energyKWh: 10}}}}
  - {name: free, charger: {circuit: house, maxKW: 11, simulated: {}}}
`

func TestSessionCommandsPrintTheSitesAnswer(t *testing.T) {
	t.Parallel()
	dir, broker := t.TempDir(), mosquitto.Start(t, mosquitto.Options{}).URL()
	path := filepath.Join(dir, "site.yaml")
	if err := os.WriteFile(path, []byte(bookedSite), 0o600); err != nil {
		t.Fatal(err)
	}
	want := func(args string, succeeds bool, text string) {
		t.Helper()
		var out bytes.Buffer
		code := cli.Main(t.Context(), append(strings.Fields("session "+args), "-f", path, "--broker", broker), nil, &out, &out)
		if (code == 0) != succeeds || !strings.Contains(out.String(), text) {
			t.Errorf("session %s: exit %d: %s", args, code, &out)
		}
	}
	want("set taken --now", true, "No agent has answered")
	run := startSite(t, path, broker, dir)
	run.await(t, "taken", "to read the request that waited", func(s status.Status) bool { return s.Site.Car != nil && s.Site.Car.AtOnce && s.Site.LimitA > 0 })
	run.await(t, "free", "to be up", func(s status.Status) bool { return s.Site.Reason == status.NoCar })

	want("set taken --id tour --firm --energy 10 --departure 2h", true, "the car at taken will have 10 kWh")
	want("set taken --energy 5", false, "does not count: a firm or a later request counts")
	want("set taken --id tour --estimate", false, "--estimate needs")
	want("set taken --departure 17.30", false, "not a time like 17:30")
	want("set taken --id tour", true, "has dropped")
	want("set free --firm --energy 40 --arrival 72h --departure 8h", true, "or plugs in by")
	want("set free --firm --energy 40 --arrival 48h --departure 1h", false, "circuit house can carry at most")
	want("set free --id soon --firm --energy 20 --arrival 6h --departure 4h", true, "the car at free will have 20 kWh")
	want("set --card 04A1 --energy 9", true, "has accepted")
	want("rule vans --card 04A1 --leaves 05:30 --priority High", true, "has accepted the rule vans.")
	want("rule vans --leaves 25:30", false, "not a time of day")
	want("rule sun --surplus-only", false, "until another takes its place")
	want("rule a/b --now", false, "an id is")
}
