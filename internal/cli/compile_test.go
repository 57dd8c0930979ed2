package cli_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
)

func TestCompileWritesVersion1OrNamesWhatItCannotHold(t *testing.T) {
	const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {circuits: [{name: main, limitA: 20}]},
  agents: [
    {name: a, charger: {circuit: main, maxKW: 11, simulated: {}}},
    {name: b, charger: {circuit: main, maxKW: 11, %s}}]}}`
	const withClientCA = "device: {ocpp: {port: 9000, tlsSecret: tls, clientCA: {name: ca, key: crt}}}"
	for _, c := range []struct{ version, charger, written, refusal string }{
		{"1", "simulated: {}", `{"version":1,`, ""},
		{"2", "simulated: {}, offlineA: 6", `{"version":2,`, ""},
		{"1", "simulated: {}, offlineA: 6", "", "charger.offlineA"},
		{"1", withClientCA, "", "site.device.ocpp.clientCA"},
	} {
		var out bytes.Buffer
		dir := t.TempDir()
		args := []string{"compile", "-f", "-", "--out", dir, "--config-version", c.version}
		code := cli.Main(t.Context(), args, strings.NewReader(fmt.Sprintf(site, c.charger)), &out, &out)
		first, _ := os.ReadFile(filepath.Join(dir, "a.json"))
		if refused := c.refusal != ""; refused != (code != 0) || refused != (first == nil) || !strings.Contains(out.String(), c.refusal) || !bytes.HasPrefix(first, []byte(c.written)) {
			t.Errorf("version %s with %s: exit code %d, %s and the config %.40s", c.version, c.charger, code, &out, first)
		}
	}
}
