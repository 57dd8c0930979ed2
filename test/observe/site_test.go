package observe

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
)

// markup is what a charger's firmware or a price server might get into a message.
const (
	markup      = "<img src=x onerror=alert(1)></svg></pre><b id=injected>\x1b[2J\u202e"
	markupShown = `<img src=x onerror=alert(1)></svg></pre><b id=injected>\x1b[2J\u202e`
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

func save(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// liveSite writes the manifest of a made-up site, whose clock is 5:45 ahead of UTC.
func liveSite(t *testing.T, chargers int) string {
	t.Helper()
	text := `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  clients: [{name: screen, roles: [Viewer]}, {name: app, roles: [Driver]}]
  charging:
    timeZone: Asia/Kathmandu
    price: {mean: 0.3}
    circuits:
    - {name: house, limitKW: 30}
    - {name: carport, parent: house, limitA: 32, worstLoadA: 8}
  agents:
`
	for i := range chargers {
		text += fmt.Sprintf("  - {name: bay-%d, charger: {circuit: carport, maxKW: 11, simulated: {}}}\n", i+1)
	}
	return save(t, "site.yaml", text)
}

func load(t *testing.T, path string) (*v1alpha1.GameNetwork, []config.Agent) {
	t.Helper()
	doc, err := manifest.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	return doc.Network, configs
}

// crowded runs the agents of liveSite(3) until about now, and returns their statuses. The cars at bay-1 and
// bay-2 want more than the carport can give them, and the charger of bay-3 has gone offline.
func crowded(t *testing.T) ([]config.Agent, []status.Status) {
	t.Helper()
	gn, configs := load(t, liveSite(t, 3))
	// Far from the turn of a slot, when everything is planned again.
	now := time.Now().Truncate(15 * time.Minute).Add(7 * time.Minute)
	w := sim.New(now.Add(-4*time.Minute), gn, configs, 1)
	w.StartAll()
	w.Run(time.Minute)
	for i := range 2 {
		w.Plug(i, simulated.Car{EnergyKWh: 30, Departure: now.Add(3 * time.Hour), Declares: true})
	}
	w.Run(2 * time.Minute)
	w.SetOnline(2, false)
	w.RunUntil(now)
	return configs, []status.Status{w.Status(0), w.Status(1), w.Status(2)}
}

// publisher stands in for the agents at a broker.
type publisher struct {
	t      *testing.T
	client *mqtt.Client
}

func publish(t *testing.T, url string) publisher {
	t.Helper()
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{url}, ClientID: "agents", Username: "agents"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	testenv.Receive(t, "a connection", client.Ready())
	return publisher{t, client}
}

func (p publisher) raw(agent string, payload []byte) {
	p.t.Helper()
	m := mqtt.Message{Topic: "gamenet/v1/default_depot_" + agent + "/status", Payload: payload, Retain: true}
	if err := p.client.PublishConfirmed(p.t.Context(), m); err != nil {
		p.t.Fatal(err)
	}
}

func (p publisher) status(agent string, s status.Status) {
	p.t.Helper()
	s.Agent = agent
	payload, err := json.Marshal(s)
	if err != nil {
		p.t.Fatal(err)
	}
	p.raw(agent, payload)
}

// gamenet runs a command, and returns all that it printed.
func gamenet(ctx context.Context, args ...string) (text string, code int) {
	var out, errs strings.Builder
	code = cli.Main(ctx, args, strings.NewReader(""), &out, &errs)
	return out.String() + errs.String(), code
}

// background runs a command until stop is called or the test ends.
func background(t *testing.T, args ...string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if text, code := gamenet(ctx, args...); code != 0 {
			t.Errorf("%s: exit code %d: %s", args[0], code, text)
		}
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return stop
}

// mustHold looks for each of wants, however the text is spaced.
func mustHold(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("no %q in:\n%.4000s", want, text)
		}
	}
	if strings.ContainsAny(text, "\x1b\u202e") {
		t.Errorf("an escape in %.4000q", text)
	}
}
