// Package program builds this module's commands, and runs programs for a test.
package program

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// Build compiles commands from cmd/, and returns the folder that holds them.
func Build(tb testing.TB, commands ...string) string {
	tb.Helper()
	dir := tb.TempDir()
	build := exec.CommandContext(tb.Context(), "go", "build", "-buildvcs=false", "-o", dir+"/")
	for _, name := range commands {
		build.Args = append(build.Args, "./cmd/"+name)
	}
	build.Dir = testenv.Root(tb)
	if out, err := build.CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", build, err, out)
	}
	return dir
}

// Process is a running program. It is killed when the test ends, and its standard error is shown if the test has failed.
type Process struct {
	tb     testing.TB
	cmd    *exec.Cmd
	dir    string
	exited chan struct{}
}

// Start runs a program.
func Start(tb testing.TB, path string, args ...string) *Process {
	tb.Helper()
	p := &Process{tb: tb, cmd: exec.Command(path, args...), dir: tb.TempDir(), exited: make(chan struct{})}
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(p.dir, name))
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(func() { _ = file.Close() })
		return file
	}
	p.cmd.Stdout, p.cmd.Stderr = create("stdout"), create("stderr")
	if err := p.cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait()
	}()
	tb.Cleanup(func() {
		if p.Kill(); tb.Failed() {
			tb.Logf("%s:\n%s", p.cmd, p.Stderr())
		}
	})
	return p
}

// Kill ends the program as a crash would.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

// Signal sends the program a signal, such as SIGSTOP to freeze it.
func (p *Process) Signal(signal os.Signal) {
	p.tb.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.tb.Fatal(err)
	}
}

// Stop asks the program to end, as a service manager would, and waits until it has.
func (p *Process) Stop() {
	p.tb.Helper()
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	testenv.Receive(p.tb, p.cmd.String()+" to exit", p.exited)
}

// Running reports whether the program has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Output waits for the program to succeed, and returns its standard output.
func (p *Process) Output() []byte {
	p.tb.Helper()
	if testenv.Receive(p.tb, p.cmd.String()+" to exit", p.exited); !p.cmd.ProcessState.Success() {
		p.tb.Fatalf("%s: %s", p.cmd, p.cmd.ProcessState)
	}
	return p.read("stdout")
}

// Stderr returns what the program has written there so far.
func (p *Process) Stderr() string { return string(p.read("stderr")) }

func (p *Process) read(name string) []byte {
	data, err := os.ReadFile(filepath.Join(p.dir, name))
	if err != nil {
		p.tb.Error(err)
	}
	return data
}
