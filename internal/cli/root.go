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

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/base/version"
)

// Exit codes.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnconverged = 3
	exitInterrupted = 130
)

// unconvergedError ends a command that has printed a result in which the rounds ran out.
type unconvergedError string

func (e unconvergedError) Error() string { return string(e) }

// addCommands adds the commands, in the groups in which the help lists them.
func addCommands(root *cobra.Command) {
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
		}
		root.AddCommand(commands...)
	}
	group("Write a manifest:", newData(), newInit(), newSchema(), newValidate())
	group("Run it on this machine:", newDemo(), newReplay(), newRun(), newSimulate(), newSize(), newSolve())
	group("Deploy it:", newBackup(), newBundle(), newCompile(), newProbe(), newRender(), newRestore(), newRevoke())
	group("Work with a running network:", newCap(), newCharger(), newExplain(), newResult(), newServe(), newSession(), newStatus(), newWatch())
}

// Main runs the command line, and returns its exit code.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// Whatever fails before a command starts to run is a fault in how it was called.
	started := false
	root := &cobra.Command{
		Use:           "gamenet",
		Short:         "Share limited capacity among devices that talk only to their neighbours",
		Example:       "  gamenet init -f site.yaml\n  gamenet run -f site.yaml",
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
	addCommands(root)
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
	// An error may quote a file, a broker or a device.
	fmt.Fprintf(stderr, "gamenet: %s\n", text.Lines(err.Error()))
	if errors.As(err, new(unconvergedError)) {
		return exitUnconverged
	}
	return exitFailed
}
