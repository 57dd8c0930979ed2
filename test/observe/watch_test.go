package observe

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// viewerRules are as strict as those that the operator writes.
const viewerRules = `user agents
topic readwrite #
user screen
topic read gamenet/v1/+/status
topic readwrite gamenet/v1/default_depot_screen/#
`

func TestWatchAndExplainTellWhatTheAgentsSay(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{ACL: viewerRules})
	configs, statuses := crowded(t)
	statuses[2].Conditions = append(statuses[2].Conditions, status.Condition{Type: "DeviceProblem", Message: markup})
	agents := publish(t, broker.URL())
	for _, s := range statuses {
		agents.status(s.Agent, s)
	}
	agents.status("bay-4", status.New(&configs[0], status.Offline))
	agents.raw("bay-5", []byte(`{"version": 7}`))
	leaves := statuses[0].Site.Car.Departure.In(time.FixedZone("", (5*60+45)*60)).Format("15:04")

	for command, c := range map[string]struct {
		code  int
		wants []string
	}{
		"watch": {wants: []string{
			"UTC+05:45: 3 of 6 agents are heard, and 2 of 2 cars may charge", "carport L1 32 A 24 A", "house 30 kW 24.5 kW", "bay-3 ChargerOffline", "bay-4 SILENT", leaves,
			"! bay-4 is offline", "! bay-5 has a status that cannot be read", "! bay-6 has no status", "! bay-3 reports DeviceProblem: " + markupShown,
		}},
		"watch -o json": {wants: []string{
			`{"version":1,"name":"depot"`, `"bay-4 is offline"`, `{"name":"bay-1","status":{"version":1,"agent":"bay-1"`, `{"name":"bay-4","silent":"is offline"}`,
		}},
		"explain bay-1":         {wants: []string{"The bottleneck is carport L", "24 A of 32 A", "of the 30 kWh that it wants (says the charger)", leaves, "kWh short"}},
		"explain bay-3":         {wants: []string{"not connected to its agent", markupShown}},
		"explain bay-4":         {wants: []string{"The agent of bay-4 is offline"}},
		"explain bay1":          {1, []string{`no agent "bay1"`}},
		"watch --as app":        {1, []string{"the role Viewer"}},
		"watch --listen nonono": {1, []string{"--listen"}},
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			text, code := gamenet(t.Context(), append(strings.Fields(command), "-f", liveSite(t, 6), "--broker", broker.URL(), "--username", "screen")...)
			if mustHold(t, text, c.wants...); code != c.code {
				t.Errorf("the exit code is %d", code)
			}
		})
	}
}

// get returns the code and the body, or 0 where nothing listens yet.
func get(t *testing.T, method, url, host string) (int, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Host = host
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func awaitPage(t *testing.T, url, want string) (page string) {
	t.Helper()
	testenv.Eventually(t, "a page with "+want, func() bool {
		_, page = get(t, http.MethodGet, url, "")
		return strings.Contains(page, want)
	})
	return page
}

func TestThePageShowsNothingThatMayBeOutOfDate(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	_, statuses := crowded(t)
	agents := publish(t, broker.URL())
	for _, s := range statuses {
		agents.status(s.Agent, s)
	}
	address := testenv.FreeAddress(t)
	url := "http://" + address + "/"
	_, port, _ := strings.Cut(address, ":")
	background(t, "watch", "-f", liveSite(t, 3), "--broker", broker.URL(), "--listen", port)
	awaitPage(t, url, "3 of 3 agents")

	if code, _ := get(t, http.MethodPost, url, ""); code != http.StatusMethodNotAllowed {
		t.Errorf("a POST got %d", code)
	}
	if code, _ := get(t, http.MethodGet, url, "another.example"); code != http.StatusMisdirectedRequest {
		t.Errorf("a request under another name got %d", code)
	}

	broker.Stop()
	if page := awaitPage(t, url, "has no broker"); strings.Contains(page, "bay-1") {
		t.Error("the page still shows a charger")
	}
	// Only one agent has outlived the broker.
	broker.Start()
	testenv.Receive(t, "a new connection", agents.client.Ready())
	agents.status("bay-1", statuses[0])
	mustHold(t, awaitPage(t, url, "1 of 3 agents"), "each of bay-2, bay-3 has no status")
}
