//go:build serve

package serve

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const staysAtEachBay = 8

// recordsOutlastCrashes has cars come and go while the server, the broker and the agents are killed at random moments.
func (s *site) recordsOutlastCrashes() {
	t, seed := s.t, rand.Uint64()
	t.Logf("seed %d", seed)
	var cars sync.WaitGroup
	for i, box := range s.boxes {
		cars.Go(func() { comeAndGo(box, rand.New(rand.NewPCG(seed, uint64(i+1)))) })
	}
	done := make(chan struct{})
	go func() {
		cars.Wait()
		close(done)
	}()
	t.Logf("%d crashes", s.crashUntil(done, rand.New(rand.NewPCG(seed, 0))))

	var want []string
	var wantWh int
	for i, box := range s.boxes {
		testenv.Eventually(t, "the charger has told all", box.Idle)
		starts, stops := readings(box, "StartTransaction"), readings(box, "StopTransaction")
		if len(starts) != staysAtEachBay || len(stops) != staysAtEachBay {
			t.Fatal(starts, stops)
		}
		for n := range starts {
			want, wantWh = append(want, fmt.Sprint(bayName(i), " CARD-", n, " ", starts[n], " ", stops[n], " ", stops[n]-starts[n])), wantWh+stops[n]-starts[n]
		}
	}
	// A stay that is sent again comes within 5 s, so the list must stay right for longer than that.
	for deadline, rightSince := time.Now().Add(testenv.Patience), time.Now(); time.Since(rightSince) < 7*time.Second; {
		if diff := cmp.Diff(want, s.stored()); diff != "" && time.Now().After(deadline) {
			t.Fatalf("the meters (-) and the records (+):\n%s", diff)
		} else if diff != "" {
			rightSince = time.Now()
		}
	}
	s.owner.open(s.pages + "/statement")
	if total := s.owner.value(`document.getElementById("total-kwh").innerText`); total != fmt.Sprintf("%d.%03d", wantWh/1000, wantWh%1000) {
		t.Errorf("the statement has %s kWh, and the meters %d Wh", total, wantWh)
	}
	t.Logf("%d stays and %d Wh", len(want), wantWh)

	check(t, os.Mkdir(s.path("restored"), 0o700))
	s.gamenet("serve", "backup", s.path("restored", server.DatabaseName), "--data-dir", s.path("data")).Output()
	s.server.Kill()
	s.startServer("restored")
	testenv.Eventually(t, "the backup has every stay, and the token", func() bool { return slices.Equal(want, s.stored()) })
}

// comeAndGo moves the meter on by up to 0.9 kWh in each stay, beside what the car draws. It does not wait for the agent.
func comeAndGo(box *wallbox.Wallbox, random *rand.Rand) {
	pause := func() { time.Sleep(time.Duration(300+random.IntN(2000)) * time.Millisecond) }
	for n := range staysAtEachBay {
		box.Plug(1, 16, fmt.Sprint("CARD-", n))
		pause()
		box.Sample(1, box.RegisterKWh(1)+0.1+0.8*random.Float64())
		pause()
		box.Unplug(1)
		pause()
	}
}

func (s *site) crashUntil(done <-chan struct{}, random *rand.Rand) (crashes int) {
	for ; ; crashes++ {
		select {
		case <-done:
			return crashes
		case <-time.After(time.Duration(random.IntN(1200)) * time.Millisecond):
		}
		down := time.Duration(random.IntN(1500)) * time.Millisecond
		switch victim := random.IntN(bays + 2); victim {
		case bays:
			s.server.Kill()
			time.Sleep(down)
			s.startServer("data")
		case bays + 1:
			s.broker.Stop()
			time.Sleep(down)
			s.broker.Start()
		default:
			s.agents[victim].Kill()
			time.Sleep(down)
			s.startAgent(victim)
		}
	}
}

// readings returns the meter's readings in a charger's own messages of one kind.
func readings(box *wallbox.Wallbox, action string) (wh []int) {
	for _, call := range box.Delivered(action) {
		var message struct{ MeterStart, MeterStop int }
		_ = json.Unmarshal(call.Payload, &message) // The wallbox wrote it.
		wh = append(wh, message.MeterStart+message.MeterStop)
	}
	return slices.Compact(wh)
}

// stored lists this month's stays that have a card or any energy. A cable that was only plugged in has neither.
func (s *site) stored() (lines []string) {
	var month struct{ Stays []store.Stay }
	_, answer := s.call(http.MethodGet, "/stays", "")
	_ = json.Unmarshal([]byte(answer), &month) // While the server is down there are none.
	for _, stay := range month.Stays {
		switch {
		case stay.MeterStartWh != nil:
			lines = append(lines, fmt.Sprint(stay.Bay, " ", stay.Card, " ", *stay.MeterStartWh, " ", *stay.MeterEndWh, " ", stay.EnergyWh))
		case stay.Card != "" || stay.EnergyWh > 0:
			lines = append(lines, fmt.Sprint(stay.Bay, " ", stay.Card, " with no readings ", stay.EnergyWh))
		}
	}
	slices.SortFunc(lines, strings.Compare)
	return lines
}
