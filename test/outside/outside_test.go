package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/program"

	// The test must run again when these change.
	_ "gamenet.dev/gamenet/pkg/protocol"
	_ "gamenet.dev/gamenet/pkg/solver"
)

func TestAnotherModuleRunsItsOwnGameOverMQTT(t *testing.T) {
	root, dir := testenv.Root(t), t.TempDir()
	// With the same requirements, all that it needs is in the module cache.
	for from, to := range map[string]string{"testdata/heaters/main.go": "main.go", root + "/go.mod": "go.mod", root + "/go.sum": "go.sum"} {
		data, err := os.ReadFile(from)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, to), data, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	goTool := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
		return string(out)
	}
	goTool("mod", "edit", "-module", "example.org/heaters", "-require", "gamenet.dev/gamenet@v0.0.0", "-replace", "gamenet.dev/gamenet="+root)
	goTool("build", "-buildvcs=false", "-o", "heaters", ".")
	if linked := goTool("list", "-buildvcs=false", "-deps", "."); strings.Contains(linked, "k8s.io") {
		t.Errorf("it links Kubernetes:\n%s", linked)
	}

	// They want 12 kW and share 9, so each gives up 1.
	broker := mosquitto.Start(t, mosquitto.Options{Config: "set_tcp_nodelay true"})
	heaters := map[string]*program.Process{}
	for name, want := range map[string]string{"attic": "Converged: 2.0 kW", "hall": "Converged: 3.0 kW", "cellar": "Converged: 4.0 kW"} {
		heaters[want] = program.Start(t, filepath.Join(dir, "heaters"), broker.URL(), name)
	}
	for want, heater := range heaters {
		testenv.Eventually(t, want, func() bool { return heater.Stderr() != "" })
		if got := strings.TrimSpace(heater.Stderr()); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
