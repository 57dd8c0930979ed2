package release

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/program"

	// The tests must run again when the programs change.
	_ "gamenet.dev/gamenet/internal/agent/daemon"
	_ "gamenet.dev/gamenet/internal/cli"
	_ "gamenet.dev/gamenet/pkg/edge"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

// A release is a folder of recordings, with today's programs to open them.
type release struct{ dir, programs string }

func (r release) path(path ...string) string { return filepath.Join(r.dir, filepath.Join(path...)) }
func (r release) program(name string) string { return filepath.Join(r.programs, name) }

func TestReleases(t *testing.T) {
	var commands []string
	for _, dir := range glob(t, testenv.Root(t), "cmd", "*") {
		commands = append(commands, filepath.Base(dir))
		for _, file := range glob(t, dir, "*.go") {
			read(t, file) // so that Go's test cache sees a changed flag
		}
	}
	programs := program.Build(t, commands...)
	for _, dir := range glob(t, "testdata", "releases", "*") {
		r := release{dir, programs}
		for name, test := range map[string]func(*testing.T){
			"Flags": r.testFlags, "CRD": r.testCRD, "ChartValues": r.testChartValues, "ChartRenders": r.testChartRenders,
			"Manifests": r.testManifests, "Results": r.testResults, "GameConfigs": r.testGameConfigs, "CustomConfigs": r.testCustomConfigs,
			"SiteState": r.testSiteState, "Outbox": r.testOutbox, "RetainedInputs": r.testRetainedInputs, "RetainedStatuses": r.testRetainedStatuses,
			"SignalState": r.testSignalState, "RetainedSignal": r.testRetainedSignal,
			"Bundle": r.testBundle, "SavedParcel": r.testSavedParcel,
		} {
			t.Run(filepath.Base(dir)+"/"+name, func(t *testing.T) {
				t.Parallel()
				test(t)
			})
		}
	}
}

// refuse fails the test for each change that is not a line of testdata/compatible.txt.
func refuse(t *testing.T, changes []string) {
	t.Helper()
	compatible := strings.Split(read(t, "testdata", "compatible.txt"), "\n")
	for _, change := range changes {
		if !slices.Contains(compatible, change) {
			t.Error(change)
		}
	}
}
