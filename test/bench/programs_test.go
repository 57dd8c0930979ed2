package bench

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// version is a commit whose programs are measured.
type version string

const (
	release version = "70f1837"
	// untuned has this tree's planning for cars, which the release lacks, and none of its work on speed.
	untuned version = "c2f1958"
	// current is the working tree.
	current version = "current"
)

var builtPrograms = map[version]string{}

// programs returns a folder with this version's gamenet and edge-agent, built alike. It skips if git lacks the commit.
func (v version) programs(b *testing.B) string {
	if dir, ok := builtPrograms[v]; ok {
		return dir
	}
	source := testenv.Root(b)
	dir := filepath.Join(source, ".tools", "bench", string(v))
	if v != current {
		source = v.checkOut(b)
	}
	build := exec.CommandContext(b.Context(), "go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", dir+"/", "./cmd/gamenet", "./cmd/edge-agent")
	build.Dir, build.Env = source, append(os.Environ(), "CGO_ENABLED=0")
	output(b, build)
	builtPrograms[v] = dir
	return dir
}

// checkOut returns a temporary folder with the commit's files.
func (v version) checkOut(b *testing.B) string {
	git := func(args ...string) *exec.Cmd {
		return exec.CommandContext(b.Context(), "git", append([]string{"-C", testenv.Root(b)}, args...)...)
	}
	if git("cat-file", "-e", string(v)+"^{commit}").Run() != nil {
		b.Skipf("skipped: the baseline is built from commit %s, which is not in this tree's git history", v)
	}
	dir := b.TempDir()
	unpack := exec.CommandContext(b.Context(), "tar", "-x", "-C", dir)
	unpack.Stdin = bytes.NewReader(output(b, git("archive", string(v))))
	output(b, unpack)
	return dir
}

// gamenet runs a command that prints JSON, decodes that into result, and returns the processor time.
func (v version) gamenet(b *testing.B, result any, args ...string) (cpuSeconds float64) {
	cmd := exec.CommandContext(b.Context(), filepath.Join(v.programs(b), "gamenet"), append(args, "-o", "json")...)
	if err := json.Unmarshal(output(b, cmd), result); err != nil {
		b.Fatalf("%s: %v", cmd, err)
	}
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

// output runs a command that must succeed, and returns what it printed.
func output(b *testing.B, cmd *exec.Cmd) []byte {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		b.Fatalf("%s: %v: %s", cmd, err, &stderr)
	}
	return out
}
