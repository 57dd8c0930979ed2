package agent_test

import (
	"context"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const movedSite = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: moved}
spec:
  charging:
    price: {mean: 0.3}
    circuits: [{name: site, limitA: 20}]
  agents:
  - {name: a, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: 30011, password: {name: logins, key: ocpp}}}}}
  - {name: b, charger: {circuit: site, maxKW: 11.04, simulated: {}}}
`

const chargerPassword = "made-up-password-1"

// A process runs one agent, with a blank disk and a port of its own.
type process struct {
	url    string
	latest atomic.Pointer[status.Status]
}

func startProcess(t *testing.T, index int, standby bool, brokers ...string) *process {
	address := netip.MustParseAddrPort(testenv.FreeAddress(t))
	doc, err := manifest.Read(strings.NewReader(movedSite), "moved.yaml", "")
	if err != nil {
		t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	cfg, p := configs[index], &process{url: "ws://" + address.String()}
	if device := cfg.Site.Device; device != nil {
		device.OCPP.Port = int(address.Port())
	}
	options := agent.Options{
		MQTT: mqtt.Options{Brokers: brokers[:1], ExtraBrokers: brokers[1:]}, Configs: agent.Only(cfg), Standby: standby, ListenHost: address.Addr().String(),
		StateDir: t.TempDir(), SecretsDir: devicetest.Secrets(t, map[string]string{"logins/ocpp": chargerPassword}),
		OnStatus: func(s status.Status) { p.latest.Store(&s) },
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := agent.Run(ctx, options); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() { cancel(); running.Wait() })
	return p
}

func (p *process) is(holds func(status.Status) bool) func() bool {
	return func() bool {
		s := p.latest.Load()
		return s != nil && holds(*s)
	}
}

func TestTheProcessThatHasTheChargerIsTheAgent(t *testing.T) {
	t.Parallel()
	// Only the neighbour has both brokers. At one, the two processes would evict each other, and hear it by chance.
	first, second := mosquitto.Start(t, mosquitto.Options{}).URL(), mosquitto.Start(t, mosquitto.Options{}).URL()
	old := startProcess(t, 0, false, first)
	startProcess(t, 1, false, first, second)
	var reaches atomic.Pointer[process]
	var wire atomic.Pointer[wallbox.Wire]
	reaches.Store(old)
	box := wallbox.Start(t, wallbox.Options{Identity: "a", Password: chargerPassword, Dial: func(o wallbox.Options, peer wallbox.Peer) (wallbox.Wire, error) {
		o.URL = reaches.Load().url
		w, err := wallbox.DialOCPPGo(o, peer)
		if err == nil {
			wire.Store(&w)
		}
		return w, err
	}})
	testenv.Eventually(t, "the old process has written a limit", func() bool { return box.Writes() > 0 })
	time.Sleep(safety.WriteWindow) // A process that began sooner would not count as its successor.

	standsBy := has("StandingBy")
	successor := startProcess(t, 0, true, second)
	testenv.Eventually(t, "the successor stands by", successor.is(standsBy))
	time.Sleep(3 * time.Second) // Had it spoken to the neighbour, the old process would hear of it in this time.
	if old.is(standsBy)() {
		t.Fatal("the old process has yielded while it has the charger")
	}
	if sent := successor.latest.Load().Traffic.Sent; sent > 0 {
		t.Errorf("the successor has sent %d messages while standing by", sent)
	}

	reaches.Store(successor)
	(*wire.Load()).Close()
	testenv.Eventually(t, "the successor takes over", successor.is(func(s status.Status) bool { return !standsBy(s) }))
	testenv.Eventually(t, "the old process yields", old.is(standsBy))
}
