//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Two made-up 16 A chargers share 20 A. Cars want more than they can get, so the plan never pauses them.
const depot = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  charging:
    price: {mean: 0.3}
    defaultSession: {energyKWh: 60, stayHours: 3}
    circuits: [{name: site, limitA: 20}]
  clients: [{name: screen, roles: [Viewer]}]
  agents:
    - {name: bay-1, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: 30011, password: {name: logins, key: ocpp}}}}}
    - {name: bay-2, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {port: 30012, password: {name: logins, key: ocpp}}}}}
`

// A site is wallboxes outside the cluster, whose limits the checker judges at each look.
type site struct {
	boxes   []*wallbox.Wallbox
	checker *checker.Checker
	// screen hears the agents, and said is the last line logged of each.
	screen *mqtt.Client
	said   map[string]string
}

func (s *site) look(t *testing.T) {
	for range len(s.screen.Inbox()) {
		heard, _ := status.Parse((<-s.screen.Inbox()).Payload)
		if at := heard.Site; at != nil {
			line := fmt.Sprintf("%s: %s, plan %.0f A, limit %.1f A, %s %v", heard.Agent, heard.State, at.PlanA, at.LimitA, at.Reason, heard.Conditions)
			if line != s.said[heard.Agent] {
				s.said[heard.Agent] = line
				t.Log(time.Now().Format(time.TimeOnly), line)
			}
		}
	}
	now := time.Now()
	for i, box := range s.boxes {
		s.checker.SetCharger(now, fmt.Sprint("bay-", i+1), checker.State{LimitA: box.LimitA(1, now)})
	}
}

func (s *site) await(t *testing.T, what string, holds func(drawA1, drawA2 float64) bool) {
	t.Helper()
	eventually(t, what, func() bool {
		s.look(t)
		return holds(s.boxes[0].DrawA(1), s.boxes[1].DrawA(1))
	})
	t.Logf("%s %s: the cars draw %.1f A and %.1f A", time.Now().Format(time.TimeOnly), what, s.boxes[0].DrawA(1), s.boxes[1].DrawA(1))
}

// volumes stands in for a storage class, and returns the folders.
func volumes(t *testing.T, count int) (dirs []string) {
	for i := range count {
		dir := t.TempDir()
		check(t, os.Chmod(dir, 0o777))
		apply(t, fmt.Sprintf(`{apiVersion: v1, kind: PersistentVolume, metadata: {name: state-%d},
  spec: {capacity: {storage: 1Gi}, accessModes: [ReadWriteOnce], hostPath: {path: %q}}}`, i, dir))
		dirs = append(dirs, dir)
	}
	return dirs
}

func liveSite(t *testing.T) {
	const password = "made-up-password-1"
	doc, err := manifest.Read(strings.NewReader(depot), "depot", ".")
	check(t, err)
	dirs := volumes(t, 2)
	run(t, "kubectl create secret generic logins --from-literal ocpp="+password)
	start := time.Now()
	apply(t, depot)
	var urls []string
	eventually(t, "status shows the chargers' addresses", func() bool {
		urls = strings.Fields(run(t, "kubectl get gamenetwork depot -o jsonpath={.status.chargers[*].url}"))
		return len(urls) == 2
	})
	s := &site{said: map[string]string{}}
	s.screen = connect(t, bundle(t, "depot", "screen"), mqtt.Options{Subscriptions: []string{protocol.Identity("+").StatusTopic()}})
	for _, url := range urls {
		at := strings.LastIndex(url, "/")
		s.boxes = append(s.boxes, wallbox.Start(t, wallbox.Options{
			URL: url[:at], Identity: url[at+1:], Password: password, Dial: wallbox.DialOCPPGo, SampleEvery: time.Second,
		}))
	}
	eventually(t, "both chargers have a limit", func() bool { return s.boxes[0].Writes() > 0 && s.boxes[1].Writes() > 0 })
	t.Logf("both chargers have a limit after %.0f s", time.Since(start).Seconds())
	s.checker = checker.New(time.Now(), &doc.Network.Spec)

	s.boxes[0].Plug(1, 16, "card-1")
	s.await(t, "a car has more than its half", func(a1, _ float64) bool { return a1 > 12 })

	scale(t, "broker", 0)
	s.boxes[1].Plug(1, 16, "card-2")
	until := time.Now().Add(20 * time.Second)
	s.await(t, "with the broker down and a second car", func(a1, _ float64) bool {
		if a1 < 6 {
			t.Fatalf("the first car fell to %.1f A", a1)
		}
		return time.Now().After(until)
	})
	scale(t, "broker", 1)
	s.await(t, "the broker is back", func(_, _ float64) bool { return s.screen.Err() == nil })
	sharing := func(a1, a2 float64) bool { return a1 > 8 && a2 > 8 }
	s.await(t, "the cars share", sharing)

	connects := s.boxes[0].Connects()
	run(t, "kubectl delete pod -l gamenet.dev/network=depot,gamenet.dev/member=bay-1")
	s.boxes[1].Unplug(1)
	s.await(t, "a charger finds its agent's next pod, and gets what the other car left", func(a1, _ float64) bool {
		return s.boxes[0].Connects() > connects && a1 > 12
	})
	if report := s.checker.Report(time.Now()); report.Overload > 0 {
		t.Errorf("the limits broke the circuit's for %s: %s", report.Overload, report.First)
	}
	for _, dir := range dirs {
		if files, _ := os.ReadDir(dir); len(files) == 0 {
			t.Error("an agent has kept nothing on its volume")
		}
	}
	deleteNetwork(t, "depot")
}
