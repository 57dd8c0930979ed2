package cli

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// background runs a command until the test ends, and returns all that it prints.
func background(t *testing.T, stdin string, args ...string) *sharedText {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	out, ended := new(sharedText), make(chan int)
	go func() { ended <- Main(ctx, args, strings.NewReader(stdin), out, out) }()
	t.Cleanup(func() {
		stop()
		if code := <-ended; code != 0 || t.Failed() {
			t.Errorf("%v ended with %d:\n%s", args, code, &out.text)
		}
	})
	return out
}

func freePort(t *testing.T) string {
	t.Helper()
	_, port, err := net.SplitHostPort(testenv.FreeAddress(t))
	must(t, err)
	return port
}

func TestRunServesASiteAtOneAddressAndSaysWhomItRefuses(t *testing.T) {
	shared, own, broker, metrics := freePort(t), freePort(t), testenv.FreeAddress(t), testenv.FreeAddress(t)
	site := fmt.Sprintf(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  charging:
    ocpp: {port: %s, passwordSecret: chargers}
    circuits: [{name: main, limitA: 48}]
  agents:
  - {name: a, charger: {circuit: main, maxKW: 11.04, device: {ocpp: {}}}}
  - {name: b, charger: {circuit: main, maxKW: 11.04, device: {ocpp: {identity: CP-B}}}}
  - {name: c, charger: {circuit: main, maxKW: 11.04, device: {ocpp: {port: %s}}}}
`, shared, own)
	secrets := devicetest.Secrets(t, map[string]string{"chargers/a": "for a", "chargers/b": "for b", "chargers/c": "for c"})
	out := background(t, site, "run", "-f", "-", "--secrets-dir", secrets, "--ocpp-host", "127.0.0.1", "--broker-listen", broker, "--metrics-listen", metrics)
	start := func(port, identity, password string) *wallbox.Wallbox {
		return wallbox.Start(t, wallbox.Options{URL: "ws://127.0.0.1:" + port, Identity: identity, Password: password})
	}
	for _, box := range []*wallbox.Wallbox{start(shared, "a", "for a"), start(shared, "CP-B", "for b"), start(own, "c", "for c")} {
		testenv.Eventually(t, box.Identity+" has a limit", func() bool { return box.Writes() > 0 })
	}

	// Only the first refusals at a port are logged at once, so each charger gets its turn.
	wrongPassword := start(shared, "a", "for b")
	testenv.Eventually(t, "the log has the wrong password", func() bool { return out.holds("password is wrong") })
	wrongPort := start(shared, "c", "for c")
	testenv.Eventually(t, "the log has the unknown identity", func() bool { return out.holds(`no charger here has the identity \"c\"`) })
	if wrongPassword.Connects()+wrongPort.Connects() > 0 {
		t.Error("a refused charger got in")
	}
	out.mu.Lock()
	printed := out.text.String()
	out.mu.Unlock()
	for _, want := range []string{
		`(?m)^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d  level=WARN msg="refused a connection" agent=a charger=a from=127.0.0.1:`,
		"starting 3 agents on mqtt://" + broker,
	} {
		if !regexp.MustCompile(want).MatchString(printed) {
			t.Errorf("no line matches %s", want)
		}
	}

	response, err := http.Get("http://" + metrics + "/metrics")
	must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	must(t, err)
	if got := strings.Count(string(page), "\ngamenet_agent_limit_amperes{"); got != 3 {
		t.Errorf("the metrics have %d limits:\n%s", got, page)
	}
}
