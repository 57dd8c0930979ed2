package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

type sharedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (w *sharedText) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(p)
}

func (w *sharedText) holds(part string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return strings.Contains(w.text.String(), part)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRunFollowsEditsOfItsManifest(t *testing.T) {
	broker, err := embedded.Start()
	must(t, err)
	defer broker.Close()
	address := testenv.FreeAddress(t)
	_, port, err := net.SplitHostPort(address)
	must(t, err)
	path := filepath.Join(t.TempDir(), "site.yaml")
	site := func(limitA, second string) []byte {
		return fmt.Appendf(nil, `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  charging: {circuits: [{name: main, limitA: %s}]}
  agents:
  - {name: bay-1, charger: {circuit: main, maxKW: 11, device: {ocpp: {port: %s, allowUnauthenticated: true}}}}
  - {name: %s, charger: {circuit: main, maxKW: 11, simulated: {}}}
`, limitA, port, second)
	}
	must(t, os.WriteFile(path, site("20", "bay-2"), 0o600))

	viewer, err := mqtt.Connect(mqtt.Options{Brokers: []string{broker.URL()}, ClientID: "viewer", Subscriptions: []string{"gamenet/v1/+/status"}})
	must(t, err)
	defer viewer.Close()
	limitsA := map[string]float64{} // by topic
	awaitLimit := func(wantA float64, agents ...string) {
		t.Helper()
		for {
			agreed := 0
			for _, name := range agents {
				if limitsA["gamenet/v1/default_depot_"+name+"/status"] == wantA {
					agreed++
				}
			}
			if agreed == len(agents) && len(limitsA) == agreed {
				return
			}
			m := testenv.Receive(t, fmt.Sprint("a limit of ", wantA, " at only ", agents), viewer.Inbox())
			var s status.Status
			if len(m.Payload) == 0 {
				delete(limitsA, m.Topic)
			} else if json.Unmarshal(m.Payload, &s) == nil && s.Site != nil && len(s.Site.Rails) > 0 {
				limitsA[m.Topic] = s.Site.Rails[0].Limit
			}
		}
	}

	ctx, stop := context.WithCancel(t.Context())
	var out, errs sharedText
	exit := make(chan int, 1)
	go func() { exit <- Main(ctx, []string{"run", "-f", path, "--broker", broker.URL()}, nil, &out, &errs) }()
	defer func() {
		stop()
		if code := <-exit; code != 0 || t.Failed() {
			t.Errorf("exit code %d:\n%s%s", code, &out.text, &errs.text)
		}
	}()
	said := func(part string) {
		t.Helper()
		testenv.Eventually(t, "it says "+part, func() bool { return errs.holds(part) })
	}
	box := wallbox.Start(t, wallbox.Options{URL: "ws://" + address, Identity: "bay-1"})
	awaitLimit(20, "bay-1", "bay-2")
	testenv.Eventually(t, "the charger connects", func() bool { return box.Connects() > 0 })

	// As an editor saves: a new file takes the old one's name.
	must(t, os.WriteFile(path+"~", site("30", "bay-3"), 0o600))
	must(t, os.Rename(path+"~", path))
	said("1 updated, 1 started, 1 stopped")
	awaitLimit(30, "bay-1", "bay-3")

	must(t, os.WriteFile(path, site("-4", "bay-4"), 0o600))
	said("spec.charging.circuits[0].limitA")
	must(t, os.WriteFile(path, []byte(strings.Replace(string(site("30", "bay-4")), "depot", "other", 1)), 0o600))
	said("metadata.name: cannot change")
	must(t, os.Remove(path))
	said("no such file")
	must(t, os.WriteFile(path, site("25", "bay-3"), 0o600))
	said("2 updated, 0 started, 0 stopped")
	awaitLimit(25, "bay-1", "bay-3")

	must(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	said("nothing has changed")
	if box.Connects() != 1 {
		t.Errorf("the charger, which no edit touched, connected %d times", box.Connects())
	}
}

func TestAFileThatStillGrowsIsNotReloaded(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.yaml")
	written := func(text string) os.FileInfo {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		info, err := os.Stat(path)
		must(t, err)
		return info
	}
	old, half, whole := written("old"), written("half"), written("half and the rest")
	file := fileChanges{reported: old, latest: old}
	for poll, info := range []os.FileInfo{old, nil, half, whole, whole, whole} {
		if got, want := file.settled(info), poll == 4; got != want {
			t.Errorf("poll %d: reload %t, want %t", poll, got, want)
		}
	}
}
