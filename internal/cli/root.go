// Package cli is the gamenet command. Each subcommand has a file.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/version"
)

// Exit codes.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnconverged = 3
	exitInterrupted = 130
)

// errUnconverged ends a command that has printed a result in which the rounds ran out.
var errUnconverged = errors.New("the rounds ran out before the agents converged; raise --max-rounds, or choose a better connected --topology")

func commands() []*cobra.Command {
	return []*cobra.Command{
		newValidate(),
		newSolve(),
		newRun(),
		newCompile(),
		newReplay(),
		newWatch(),
		newExplain(),
		newSession(),
		newCap(),
		newSimulate(),
		newData(),
		newInit(),
		newSchema(),
		newRender(),
		newResult(),
		newBundle(),
		newProbe(),
	}
}

// Main runs the command line, and returns its exit code.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// Whatever fails before a command starts to run is a fault in how it was called.
	started := false
	root := &cobra.Command{
		Use:           "gamenet",
		Short:         "Share limited capacity among devices that talk only to their neighbours",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			started = err == nil
			return err
		},
	}
	if filepath.Base(os.Args[0]) == "kubectl-gamenet" {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl gamenet"}
	}
	root.AddCommand(commands()...)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "gamenet: interrupted")
		return exitInterrupted
	case !started:
		fmt.Fprintf(stderr, "gamenet: %v\nSee `%s --help`.\n", err, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "gamenet: %v\n", err)
	if errors.Is(err, errUnconverged) {
		return exitUnconverged
	}
	return exitFailed
}
