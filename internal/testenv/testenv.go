// Package testenv finds the programs and the outside data that tests need.
package testenv

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the directory that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

// Environment variables that Tool reads.
const (
	// RequireToolsVariable, unless empty, makes a missing program fail its test. CI sets it.
	RequireToolsVariable = "GAMENET_REQUIRE_TOOLS"
	// ToolsFoundVariable changes when a program is installed, so that Go does not answer from its cache with an old skip.
	ToolsFoundVariable = "GAMENET_TOOLS_FOUND"
)

// Tool returns the path of a program, from PATH or from .tools/bin. Without it the test is skipped, and `make test` says so.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{name, filepath.Join(Root(tb), ".tools", "bin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv(RequireToolsVariable) != "" {
		tb.Fatalf("%s is neither on PATH nor in .tools/bin: run `make tools`", name)
	}
	_ = os.Getenv(ToolsFoundVariable) // The cache compares the variables that a test has read.
	tb.Skipf("skipped: this test needs the program %s, which `make tools` fetches", name)
	return ""
}

// Shared returns the path of a file in ../shared, the optional folder of third-party data beside
// the repository. It skips the test when that folder is absent, and fails it when only the file is.
func Shared(tb testing.TB, relpath string) string {
	tb.Helper()
	dir := filepath.Join(Root(tb), "..", "shared")
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		tb.Skipf("skipped: this test reads %s from ../shared, which is absent", relpath)
	}
	path := filepath.Join(dir, filepath.FromSlash(relpath))
	if _, err := os.Stat(path); err != nil {
		tb.Fatal(err)
	}
	return path
}
