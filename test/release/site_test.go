package release

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// stateIn returns the JSON below a state file's header.
func stateIn(t *testing.T, path ...string) map[string]any {
	_, body, _ := strings.Cut(read(t, path...), "\n")
	return decode[map[string]any](t, body)
}

func (r release) startSite(n *network, backend *billing.Server) (chargerURL string) {
	return n.startSite(r.program("edge-agent"), r.path("configs", "site"), backend.URL)
}

// An agent saves what it has in memory when it stops, so whatever it failed to read is then missing.
func (r release) testSiteState(t *testing.T) {
	n := newNetwork(t)
	r.restoreState(n, "site")
	r.startSite(n, billing.Start(t))
	for _, agent := range []string{"bay-1", "bay-2", "bay-3"} {
		await(n, "_"+agent+"/status", "the site has its limits", func(r report) bool { return r.hasLimit(63) })
	}
	n.stop()
	for _, path := range glob(t, r.path("state", "site", "*", "site.state")) {
		agent := filepath.Base(filepath.Dir(path))
		requireSame(t, agent, stateIn(t, path), stateIn(t, n.state, agent, "site.state"), 0)
	}
}

// The car at bay-2 is still there after the upgrade, with its driver's request and the grid operator's cap.
func (r release) testRetainedInputs(t *testing.T) {
	n := newNetwork(t)
	r.restoreState(n, "site")
	r.restoreRetained(n, "site", "*/site/cap")
	r.restoreRetained(n, "site", "*/site/session/*")
	r.startSite(n, billing.Start(t))
	old := decode[report](t, read(t, glob(t, r.path("retained", "site", "*_bay-2", "status"))[0])).Site.Car
	now := await(n, "_bay-2/status", "the cap and the request hold", func(r report) bool {
		n.client.Publish(mqtt.Message{Topic: "box/state", Payload: []byte(`{"plugged":true,"kWh":2.5}`)})
		return r.hasCap(18.5) && r.Site.Car != nil && r.Site.Car.NeedSource == "Driver"
	}).Site.Car
	if diff := cmp.Diff(old, now); diff != "" || now.NeedKWh != 23.5 {
		t.Errorf("the car wants %g kWh (-released +today):\n%s", now.NeedKWh, diff)
	}
}

// Today's tools watch agents that are not yet upgraded.
func (r release) testRetainedStatuses(t *testing.T) {
	n := newNetwork(t)
	r.restoreRetained(n, "site", "*/status")
	view := run(t, r.program("gamenet"), "watch", "--once", "-f", r.path("manifests", "site.yaml"), "--broker", n.broker.URL())
	for _, want := range []string{"3 of 3 agents", "18.5 kW", "23.5 kWh"} {
		if !strings.Contains(view, want) {
			t.Errorf("the view lacks %q:\n%s", want, view)
		}
	}
	for _, path := range glob(t, r.path("retained", "*", "*", "status")) {
		text := read(t, path)
		requireSame(t, path, decode[any](t, text), decode[any](t, encode(t, must(status.Parse([]byte(text)))(t))), 0)
	}
}

// The back end gets all that was queued before the upgrade, and then the end of the transaction that was open.
func (r release) testOutbox(t *testing.T) {
	n, backend := newNetwork(t), billing.Start(t)
	r.restoreState(n, "site")
	sent := decode[[]wallbox.Call](t, read(t, r.path("ocpp", "sent.json")))
	for _, call := range decode[[]wallbox.Call](t, read(t, r.path("ocpp", "billed.json"))) {
		backend.Answer(call.Action, call.Payload)
	}
	backend.SetDown(true)
	call := dialCharger(t, r.startSite(n, backend))

	if answer := call("Authorize", `{"idTag":"good-card"}`); !strings.Contains(answer, "Accepted") {
		t.Errorf("a card that the back end once accepted gets %s", answer)
	}
	open := decode[struct{ TransactionID int }](t, string(sent[len(sent)-1].Payload)).TransactionID
	starts := wallbox.Only(sent, "StartTransaction")
	if answer := call("StartTransaction", string(starts[len(starts)-1].Payload)); decode[struct{ TransactionID int }](t, answer).TransactionID != open {
		t.Errorf("the repeated start of transaction %d gets %s", open, answer)
	}
	stop := fmt.Sprintf(`{"transactionId":%d,"meterStop":16000100,"timestamp":%q}`, open, time.Now().UTC().Format(time.RFC3339))
	call("StopTransaction", stop)
	backend.SetDown(false)

	want := billing.Expected(t, append(sent, wallbox.Call{Action: "StopTransaction", Payload: json.RawMessage(stop)}))
	testenv.Eventually(t, "the last stop is billed", func() bool {
		return slices.ContainsFunc(backend.Billed(t), func(line string) bool { return strings.Contains(line, "16000100") })
	})
	if diff := cmp.Diff(want, backend.Billed(t)); diff != "" {
		t.Errorf("(-sent +billed):\n%s", diff)
	}
	n.stop()
}

// dialCharger connects as a charger that has not rebooted, and returns how to make a call. It refuses the agent's calls.
func dialCharger(t *testing.T, url string) (call func(action, payload string) string) {
	login := http.Request{Header: http.Header{}}
	login.SetBasicAuth("bay-1", chargerPassword)
	var conn *websocket.Conn
	testenv.Eventually(t, "the agent takes its charger", func() bool {
		conn, _, _ = (&websocket.Dialer{Subprotocols: []string{"ocpp1.6"}}).Dial(url+"/bay-1", login.Header) //nolint:bodyclose // The library needs no close.
		return conn != nil
	})
	t.Cleanup(func() { _ = conn.Close() })
	return func(action, payload string) string {
		check(t, conn.SetReadDeadline(time.Now().Add(testenv.Patience)))
		check(t, conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, `[2,%[1]q,%[1]q,%[2]s]`, action, payload)))
		for {
			var frame []json.RawMessage
			check(t, conn.ReadJSON(&frame))
			if string(frame[0]) != "2" {
				return string(frame[2])
			}
			check(t, conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, `[4,%s,"NotImplemented","",{}]`, frame[1])))
		}
	}
}
