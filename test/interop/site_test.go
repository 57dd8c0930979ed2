//go:build interop

package interop

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const (
	circuit  = "site"
	password = "wallbox-secret"
	volts    = 230
	maxA     = 16
	// patience covers the waits that the safety layer imposes, the longest of which is about a minute.
	patience = 2 * time.Minute
)

// bay is an agent and the connector that it drives.
type bay struct {
	name      string
	box       *wallbox.Wallbox
	connector int
	process   *program.Process
}

func (b *bay) limitA() float64 { return b.box.LimitA(b.connector, time.Now()) }

func (b *bay) drawA() float64 { return b.box.DrawA(b.connector) }

// site is real agent processes on a real broker, and a checker that sees only what the wallboxes hold.
type site struct {
	t            *testing.T
	began        time.Time
	bin, dir     string
	broker       *mosquitto.Broker
	spec         *v1alpha1.GameNetworkSpec
	bays         []*bay
	stopWatching func()

	mu       sync.Mutex
	checker  *checker.Checker
	statuses map[string]status.Status
	// otherA is the load besides the chargers, on each phase.
	otherA float64
}

// newSite fills in a manifest's $NAMEs with loopback addresses, or for $NAME_PORT their ports.
func newSite(t *testing.T, bin, template string, addresses map[string]string) *site {
	t.Helper()
	text := os.Expand(template, func(name string) string {
		name, onlyPort := strings.CutSuffix(name, "_PORT")
		if addresses[name] == "" {
			addresses[name] = testenv.FreeAddress(t)
		}
		if _, port, _ := net.SplitHostPort(addresses[name]); onlyPort {
			return port
		}
		return addresses[name]
	})
	s := &site{t: t, began: time.Now(), bin: bin, broker: mosquitto.Start(t, mosquitto.Options{}), statuses: map[string]status.Status{}}
	s.dir = devicetest.Secrets(t, map[string]string{"site.yaml": text, "secrets/ocpp/wallbox": password, "secrets/ocpp/billing": billing.Password})
	doc, err := manifest.Load(filepath.Join(s.dir, "site.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	s.spec = &doc.Network.Spec
	s.checker = checker.New(time.Now(), s.spec)
	for _, agent := range s.spec.Agents {
		s.bays = append(s.bays, &bay{name: agent.Name, connector: 1})
	}
	return s
}

// startSite starts a newSite with a process for each agent.
func startSite(t *testing.T, bin, template string, addresses map[string]string) *site {
	t.Helper()
	s := newSite(t, bin, template, addresses)
	s.compile()
	for _, b := range s.bays {
		s.startAgent(b)
	}
	return s
}

func (s *site) compile() {
	program.Start(s.t, filepath.Join(s.bin, "gamenet"), "compile", "-f", filepath.Join(s.dir, "site.yaml"), "--out", s.dir).Output()
}

func (s *site) startAgent(b *bay) {
	b.process = program.Start(s.t, filepath.Join(s.bin, "edge-agent"), "--broker", s.broker.URL(), "--ocpp-host", "127.0.0.1",
		"--config", filepath.Join(s.dir, b.name+".json"), "--state-dir", filepath.Join(s.dir, b.name), "--secrets-dir", filepath.Join(s.dir, "secrets"))
}

func (s *site) install(b *bay, address string, o wallbox.Options) {
	o.URL, o.Identity, o.Password, o.SampleEvery = "ws://"+address, b.name, password, 2*time.Second
	b.box = wallbox.Start(s.t, o)
}

func (s *site) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// watch feeds the checker, and follows the agents' statuses.
func (s *site) watch() {
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{s.broker.URL()}, ClientID: "watcher", Subscriptions: []string{"gamenet/v1/+/status"}})
	if err != nil {
		s.t.Fatal(err)
	}
	s.stopWatching = devicetest.Go(s.t, func(ctx context.Context) error {
		defer client.Close()
		for tick := time.Tick(10 * time.Millisecond); ctx.Err() == nil; {
			select {
			case <-tick:
				s.locked(func() { s.judge(time.Now()) })
			case m := <-client.Inbox():
				report, err := status.Parse(m.Payload)
				if err != nil {
					return err
				}
				s.locked(func() { s.statuses[report.Agent] = report })
			}
		}
		return nil
	})
}

// judge tells the checker what the profiles now in the wallboxes allow at a time.
func (s *site) judge(at time.Time) {
	for _, b := range s.bays {
		limitA, limited := b.box.Allowance(b.connector, at)
		state := checker.State{LimitA: limitA}
		if !limited {
			state = checker.State{UnmanagedA: limitA}
		}
		s.checker.SetCharger(at, b.name, state)
	}
}

func (s *site) setMetered(at time.Time, otherA float64) {
	s.checker.SetLoad(at, circuit, 3*volts*otherA/1000, [3]float64{otherA, otherA, otherA})
}

func (s *site) sum(of func(*bay) float64) (sum float64) {
	for _, b := range s.bays {
		sum += of(b)
	}
	return sum
}

// meter answers for an Eastron SDM630 that has the chargers behind it.
func (s *site) meter(_ string, payload json.RawMessage) json.RawMessage {
	amps := s.sum((*bay).drawA)
	s.locked(func() {
		amps += s.otherA
		s.setMetered(time.Now(), s.otherA)
	})
	return sdm630(s.t, payload, amps)
}

// sdm630 answers a read with the same current on each phase.
func sdm630(t *testing.T, payload json.RawMessage, amps float64) json.RawMessage {
	var read struct{ First, Count int }
	if err := json.Unmarshal(payload, &read); err != nil {
		t.Error(err)
	}
	watts := amps * volts
	words := make([]uint16, 54)
	for at, value := range map[int]float64{6: amps, 8: amps, 10: amps, 12: watts, 14: watts, 16: watts, 52: 3 * watts} {
		bits := math.Float32bits(float32(value))
		words[at], words[at+1] = uint16(bits>>16), uint16(bits)
	}
	answer, _ := json.Marshal(words[read.First:][:read.Count])
	return answer
}

func (s *site) status(b *bay) (report status.Status) {
	s.locked(func() { report = s.statuses[b.name] })
	return report
}

func (s *site) String() string {
	var parts []string
	for _, b := range s.bays {
		parts = append(parts, fmt.Sprintf("%s %g/%g A", b.name, b.drawA(), b.limitA()))
	}
	return strings.Join(parts, ", ")
}

func (s *site) await(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			for _, b := range s.bays {
				report := s.status(b)
				report.Decision = nil
				if report.Site != nil {
					report.Site.Prices = nil
				}
				text, _ := json.Marshal(report)
				s.t.Logf("%s", text)
			}
			s.t.Fatalf("gave up waiting until %s: %s", what, s)
		}
	}
	s.t.Logf("%5.1f s  %s: %s", time.Since(s.began).Seconds(), what, s)
}

// wantPromiseKept kills every agent, and then plays the wallboxes' profiles an hour on. Once
// they have had time to step down, the other load rises to the worst that the manifest allows.
func (s *site) wantPromiseKept() {
	s.t.Helper()
	for _, b := range s.bays {
		b.process.Kill()
	}
	s.stopWatching()
	s.mu.Lock()
	defer s.mu.Unlock()
	killed := time.Now()
	s.t.Logf("sheds took %v", s.checker.Report(killed).Sheds)
	for after := time.Duration(0); after <= time.Hour; after += 500 * time.Millisecond {
		if s.judge(killed.Add(after)); after == stepDownWithin-checker.Grace {
			s.setMetered(killed.Add(after), *s.spec.Charging.Circuits[0].WorstLoadA)
		}
	}
	if report := s.checker.Report(killed.Add(time.Hour)); report.Overload > 0 {
		s.t.Errorf("the limits broke the headroom for %v; first %s", report.Overload, report.First)
	}
}
