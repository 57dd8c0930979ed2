//go:build serve

package serve

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const (
	bays            = 3
	chargerPassword = "a-charger-password"
	ownerPassword   = "an owner's password"
)

// site is a made-up one of processes: Mosquitto, an agent for each of its OCPP chargers, and the server.
type site struct {
	t        *testing.T
	bin, dir string
	// url is the server's, and pages that of the network's pages.
	url, pages, token string
	zone              *time.Location

	broker *mosquitto.Broker
	server *program.Process
	agents [bays]*program.Process
	boxes  [bays]*wallbox.Wallbox
	owner  *browser
}

func bayName(i int) string { return fmt.Sprint("bay-", i+1) }

func (s *site) path(names ...string) string { return filepath.Join(s.dir, filepath.Join(names...)) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startSite sets the site's clock to about noon, so that no month ends during a test. A kWh is dear until 16:00, and cheap after.
func startSite(t *testing.T, bin string) *site {
	t.Helper()
	s := &site{t: t, bin: bin, dir: t.TempDir(), broker: mosquitto.Start(t, mosquitto.Options{Config: "set_tcp_nodelay true"})}
	offset := 12 - time.Now().UTC().Hour()
	s.zone, s.url = time.FixedZone("", 3600*offset), "http://"+testenv.FreeAddress(t)
	s.pages = s.url + "/sites/flats"
	manifest := fmt.Sprintf(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: flats}
spec:
  signals: [{name: price, samples: [[0.1, 0.1, 0.1, 0.6, 0.1, 0.1]]}]
  charging:
    timeZone: Etc/GMT%+d # Such a name has the opposite sign.
    price: {signal: price}
    switching: {minOnMinutes: 0, minOffMinutes: 0}
    circuits: [{name: house, limitKW: 40}]
  clients: [{name: server, roles: [Server]}]
  agents:
`, -offset)
	for i := range bays {
		address := testenv.FreeAddress(t)
		_, port, _ := net.SplitHostPort(address)
		manifest += fmt.Sprintf("  - {name: %s, charger: {circuit: house, maxKW: 11, device: {ocpp: {port: %s, password: {name: chargers, key: all}}}}}\n", bayName(i), port)
		s.boxes[i] = wallbox.Start(t, wallbox.Options{URL: "ws://" + address, Identity: bayName(i), Password: chargerPassword, SampleEvery: time.Second})
	}
	check(t, os.MkdirAll(s.path("secrets", "chargers"), 0o700))
	check(t, os.WriteFile(s.path("secrets", "chargers", "all"), []byte(chargerPassword), 0o600))
	check(t, os.WriteFile(s.path("site.yaml"), []byte(manifest), 0o600))
	s.gamenet("compile", "-f", s.path("site.yaml"), "--out", s.path("configs")).Output()
	for i := range bays {
		s.startAgent(i)
	}
	s.startServer("data")

	s.owner = newBrowser(t, s.url)
	s.owner.open(printed(t, s.server.Stderr, `http\S+/welcome/\w+`))
	s.owner.fill("[name=name]", "caretaker", "[name=password]", ownerPassword)
	s.owner.tap("Start")
	s.owner.await("Log out")
	s.owner.open(s.url + "/settings")
	s.owner.fill("form[action$=token] [name=name]", "dispatch", "[name=role]", "owner")
	s.owner.tap("Make a token")
	s.token = s.owner.value(`document.getElementById("new-token").innerText`)
	for i := range bays {
		s.awaitBay(i, "is free", func(b link.Bay) bool { return b.Activity == link.Free && s.boxes[i].Writes() > 0 })
	}
	return s
}

// printed waits until a program's output has a match.
func printed(t *testing.T, output func() string, pattern string) (match string) {
	t.Helper()
	testenv.Eventually(t, "a program prints "+pattern, func() bool {
		match = regexp.MustCompile(pattern).FindString(output())
		return match != ""
	})
	return match
}

func (s *site) gamenet(args ...string) *program.Process {
	return program.Start(s.t, filepath.Join(s.bin, "gamenet"), args...)
}

func (s *site) startAgent(i int) {
	s.agents[i] = program.Start(s.t, filepath.Join(s.bin, "edge-agent"), "--config", s.path("configs", bayName(i)+".json"), "--broker", s.broker.URL(),
		"--state-dir", s.path("state", bayName(i)), "--secrets-dir", s.path("secrets"), "--ocpp-host", "127.0.0.1")
}

func (s *site) startServer(dataDir string) {
	s.server = s.gamenet("serve", "-f", s.path("site.yaml"), "--broker", s.broker.URL(), "--data-dir", s.path(dataDir), "--listen", strings.TrimPrefix(s.url, "http://"))
}

// send calls the network's API. It returns nil where the server is down.
func (s *site) send(method, path, body string) *http.Response {
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+"/api/v1/networks/flats"+path, strings.NewReader(body))
	check(s.t, err)
	request.Header.Set("Authorization", "Bearer "+s.token)
	response, _ := http.DefaultClient.Do(request)
	return response
}

// call returns a status of 0 where the server is down. It keeps within the server's rate limit.
func (s *site) call(method, path, body string) (status int, answer string) {
	time.Sleep(40 * time.Millisecond)
	response := s.send(method, path, body)
	if response == nil {
		return 0, ""
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

// expect fails the test unless a call has a status, and its answer holds some text.
func (s *site) expect(method, path, body string, wantStatus int, want string) {
	s.t.Helper()
	if status, answer := s.call(method, path, body); status != wantStatus || !strings.Contains(answer, want) {
		s.t.Errorf("%s %s %s: %d %s", method, path, body, status, answer)
	}
}

func (s *site) awaitBay(i int, what string, holds func(link.Bay) bool) (bay link.Bay) {
	s.t.Helper()
	var answer string
	held := false
	defer func() {
		if !held {
			s.t.Log(answer)
		}
	}()
	testenv.Eventually(s.t, bayName(i)+" "+what, func() bool {
		var state link.State
		_, answer = s.call(http.MethodGet, "/state", "")
		if json.Unmarshal([]byte(answer), &state) != nil || len(state.Bays) != bays {
			return false
		}
		bay = state.Bays[i]
		held = holds(bay)
		return held
	})
	return bay
}

func hasPlan(b link.Bay) bool { return b.Car != nil && b.Car.Card != "" && len(b.Car.Plan) > 0 }
