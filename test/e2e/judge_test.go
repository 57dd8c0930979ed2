//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	chargerPassword = "made-up-password-1"
	carA            = 16
	// answerWithin is how long a charger waits for an answer before it connects again.
	answerWithin = 30 * time.Second
)

// A judgedSite is a network's chargers, outside the cluster. Once judge is called, the checker watches both promises.
type judgedSite struct {
	// t is the test that the chargers last for.
	t              *testing.T
	name, manifest string
	bays           []*bay

	mu        sync.Mutex
	checker   *checker.Checker
	hindrance checker.Hindrance
	// cards lists those of all cars that have come.
	cards []string
}

// A bay's fields are guarded by its site's lock.
type bay struct {
	name string
	box  *wallbox.Wallbox
	// heard is its agent's last status, and said the last line logged of that.
	heard status.Status
	said  string
	// dead is true while it has no agent.
	dead bool
	// charging is true from a car's first current until it leaves. paused is true if that fell to 0 since the last scene.
	plugged, charging, paused bool
	pauses                    int
}

// impatientWire hangs up on a central system that does not answer, as real chargers do.
type impatientWire struct{ wallbox.Wire }

func (w impatientWire) Call(action string, payload json.RawMessage) (json.RawMessage, error) {
	defer time.AfterFunc(answerWithin, w.Close).Stop()
	return w.Wire.Call(action, payload)
}

func dialImpatiently(o wallbox.Options, peer wallbox.Peer) (wallbox.Wire, error) {
	wire, err := wallbox.DialOCPPGo(o, peer)
	return impatientWire{wire}, err
}

// newJudgedSite starts a charger for each port, which is at the first node. That stands in for an address that moves.
func newJudgedSite(t *testing.T, name, manifest string, ports ...int) *judgedSite {
	s := &judgedSite{t: t, name: name, manifest: manifest, hindrance: checker.KnownLimit}
	for i, port := range ports {
		b := &bay{name: fmt.Sprint("bay-", i+1)}
		b.box = wallbox.Start(t, wallbox.Options{
			URL: fmt.Sprint("ws://", nodeAddress, ":", port), Identity: b.name, Password: chargerPassword, Dial: dialImpatiently, SampleEvery: 2 * time.Second,
		})
		s.bays = append(s.bays, b)
	}
	return s
}

func (s *judgedSite) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// all reports whether something holds of each bay.
func (s *judgedSite) all(holds func(*bay) bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.bays {
		if !holds(b) {
			return false
		}
	}
	return true
}

// judge waits until each charger has a limit, brings a car for each, and watches until the site's test ends.
func (s *judgedSite) judge(t *testing.T, screen mqtt.Options) {
	eventually(t, "each charger of "+s.name+" has a limit", func() bool { return s.all(func(b *bay) bool { return b.box.Writes() > 0 }) })
	doc, err := manifest.Read(strings.NewReader(s.manifest), s.name, ".")
	check(t, err)
	s.checker = checker.New(time.Now(), &doc.Network.Spec)
	screen.Subscriptions = []string{protocol.Identity("+").StatusTopic()}
	client := connect(s.t, bundle(s.t, s.name, "screen"), screen)
	var watching sync.WaitGroup
	watching.Go(func() { s.watch(s.t.Context(), client) })
	s.t.Cleanup(watching.Wait)
	for _, b := range s.bays {
		s.plug(b)
	}
	s.awaitCharging(t)
}

func (s *judgedSite) watch(ctx context.Context, screen *mqtt.Client) {
	looks, scenes := time.Tick(20*time.Millisecond), time.Tick(checker.SceneEvery)
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-screen.Inbox():
			s.locked(func() { s.hear(m.Payload) })
		case <-looks:
			s.locked(s.look)
		case <-scenes:
			s.locked(s.observe)
		}
	}
}

func (s *judgedSite) hear(payload []byte) {
	heard, err := status.Parse(payload)
	for _, b := range s.bays {
		if err != nil || b.name != heard.Agent {
			continue
		}
		line := fmt.Sprint(heard.State)
		if at := heard.Site; at != nil {
			line += fmt.Sprintf(", limit %.0f A, %s", at.LimitA, at.Reason)
		}
		for _, c := range heard.Conditions {
			line += ", " + c.Type
		}
		if line != b.said {
			s.t.Log(time.Now().Format(time.TimeOnly), s.name, b.name, line)
		}
		b.heard, b.said = heard, line
	}
}

// look reads the chargers one after another. It reads again if one has changed meanwhile, since the limits would be of different moments.
func (s *judgedSite) look() {
	now, limitsA, writes := time.Now(), make([]float64, len(s.bays)), s.writes()
	for i, b := range s.bays {
		limitsA[i] = b.box.LimitA(1, now)
	}
	if s.writes() != writes {
		s.look()
		return
	}
	for i, b := range s.bays {
		s.checker.SetCharger(now, b.name, checker.State{LimitA: limitsA[i]})
		drawing := b.plugged && b.box.DrawA(1) > 0
		if b.charging && !drawing {
			b.paused, b.pauses = true, b.pauses+1
			s.t.Log(now.Format(time.TimeOnly), s.name, b.name, "PAUSES its car")
		}
		b.charging = drawing
	}
}

func (s *judgedSite) writes() (sum int) {
	for _, b := range s.bays {
		sum += b.box.Writes()
	}
	return sum
}

// observe takes every car to want all that it can get, as the manifests have it.
func (s *judgedSite) observe() {
	now, scene := time.Now(), &checker.Scene{Hindrance: s.hindrance}
	for _, b := range s.bays {
		scene.Bays = append(scene.Bays, checker.Bay{
			Name: b.name, Car: b.plugged, WantsA: carA, StepA: 1, Paused: b.paused, Fixed: b.dead, ReservedA: b.box.LimitA(1, now),
		})
		b.paused = false
	}
	s.checker.Observe(now, scene)
}

func (s *judgedSite) plug(b *bay) {
	s.locked(func() {
		s.cards = append(s.cards, fmt.Sprint("card-", len(s.cards)+1))
		b.box.Plug(1, carA, s.cards[len(s.cards)-1])
		b.plugged = true
	})
}

func (s *judgedSite) unplug(b *bay) {
	s.locked(func() {
		b.box.Unplug(1)
		b.plugged, b.charging = false, false
	})
}

// changeCars waits for each empty bay's limit of 0. A car that came sooner would draw on the last one's limit, and seem to pause.
func (s *judgedSite) changeCars(t *testing.T, bays ...*bay) {
	t.Helper()
	for _, b := range bays {
		s.unplug(b)
	}
	for _, b := range bays {
		eventually(t, b.name+" is held at 0", func() bool { return b.box.Idle() && b.box.LimitA(1, time.Now()) == 0 })
		s.plug(b)
	}
	eventually(t, "the next cars charge", func() bool { return s.all(func(b *bay) bool { return b.charging && b.box.Idle() }) })
}

func (s *judgedSite) awaitCharging(t *testing.T) {
	t.Helper()
	eventually(t, "each car of "+s.name+" charges", func() bool { return s.all(func(b *bay) bool { return b.charging }) })
}

func (s *judgedSite) hinder(h checker.Hindrance) { s.locked(func() { s.hindrance = h }) }

// takePauses counts the cars' pauses since the last call, with or without cause.
func (s *judgedSite) takePauses() (pauses int) {
	s.locked(func() {
		for _, b := range s.bays {
			pauses, b.pauses = pauses+b.pauses, 0
		}
	})
	return pauses
}

// wantPromisesKept returns for how long a circuit has been overloaded so far.
func (s *judgedSite) wantPromisesKept(t *testing.T) time.Duration {
	t.Helper()
	var report checker.Report
	s.locked(func() { report = s.checker.Report(time.Now()) })
	if report.Overload > 0 {
		t.Errorf("%s was overloaded for %s: %s", s.name, report.Overload, report.First)
	}
	if report.Service.Pauses > 0 {
		t.Errorf("%s had %d pauses without cause: %s", s.name, report.Service.Pauses, report.Service.First)
	}
	return report.Overload
}
