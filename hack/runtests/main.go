// Command runtests runs `go test`, and ends by saying which tests were skipped, and how to get what they lack.
//
//	runtests -tools 'PROGRAM:CONDA-FORGE-PACKAGE[:DEBIAN-PACKAGE]...' -- GO-TEST-ARGUMENTS...
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"gamenet.dev/gamenet/internal/testenv"
)

// A tool is a program that tests run, with the packages that hold it.
type tool struct {
	program, conda, debian string
	missing                bool
}

func parseTools(list string) []tool {
	var tools []tool
	for entry := range strings.FieldsSeq(list) {
		program, packages, _ := strings.Cut(entry, ":")
		conda, debian, _ := strings.Cut(packages, ":")
		tools = append(tools, tool{program: program, conda: conda, debian: debian})
	}
	return tools
}

func main() {
	tools := flag.String("tools", "", "the programs that the tests run, as for hack/tools.sh")
	flag.Parse()
	if err := run(parseTools(*tools), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "go test:", err)
		os.Exit(1)
	}
}

func run(tools []tool, args []string) error {
	var found []string
	for i, t := range tools {
		path, err := exec.LookPath(t.program)
		found, tools[i].missing = append(found, path), err != nil
	}
	cmd := exec.CommandContext(context.Background(), "go", append([]string{"test", "-json"}, args...)...) //nolint:gosec // The caller's own arguments.
	cmd.Env, cmd.Stderr = append(os.Environ(), testenv.ToolsFoundVariable+"="+strings.Join(found, ":")), os.Stderr
	events, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	return errors.Join(report(os.Stdout, events, tools), cmd.Wait())
}
