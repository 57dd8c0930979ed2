package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// reportOn runs the tests in testdata/sample.
func reportOn(t *testing.T, tests, required string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", "test", "-json", "-vet=off", "-run", tests, "./testdata/sample")
	cmd.Env = append(os.Environ(), testenv.RequireToolsVariable+"="+required)
	events, _ := cmd.Output() // Some are meant to fail.
	var out strings.Builder
	tools := []tool{{program: "absent-server", conda: "absent", debian: "absent-deb", missing: true}, {program: "go"}}
	if err := report(&out, strings.NewReader(string(events)), tools); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTheLastLinesNameAMissingProgram(t *testing.T) {
	got := reportOn(t, "Needs|Passes", "")
	const want = "\nSkipped for lack of absent-server: 1 in hack/runtests/testdata/sample.\n" +
		"To get absent-server: put it on PATH (apt install absent-deb), or install micromamba, and `make test` fetches absent from conda-forge.\n"
	if !strings.HasPrefix(got, "ok") || !strings.HasSuffix(got, want) {
		t.Errorf("got:\n%s", got)
	}
}

func TestARequiredProgramFailsItsTest(t *testing.T) {
	got := reportOn(t, "Needs", "1")
	if !strings.Contains(got, "--- FAIL: TestNeeds") || !strings.Contains(got, "absent-server is neither on PATH") {
		t.Errorf("got:\n%s", got)
	}
}

func TestACrashIsShown(t *testing.T) {
	if got := reportOn(t, "Crashes", ""); !strings.Contains(got, "panic: in the background") {
		t.Errorf("got:\n%s", got)
	}
}
