package cli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/result"
)

// format is how a result is printed.
type format string

const (
	formatTable format = "table"
	formatJSON  format = "json"
	formatCSV   format = "csv"
)

// printable is a result that comes in every format.
type printable interface {
	WriteTable(io.Writer) error
	WriteJSON(io.Writer) error
	WriteCSV(io.Writer) error
}

func addFormat(cmd *cobra.Command, f *format) {
	*f = formatTable
	addChoice(cmd, f, "output", "o", "how to print the result", formatTable, formatJSON, formatCSV)
}

func (f format) print(w io.Writer, p printable) error {
	switch f {
	case formatJSON:
		return p.WriteJSON(w)
	case formatCSV:
		return p.WriteCSV(w)
	default:
		return p.WriteTable(w)
	}
}

// printResult prints r, and returns an error unless it has converged.
func printResult(cmd *cobra.Command, f format, r *result.Result) error {
	if err := f.print(cmd.OutOrStdout(), r); err != nil {
		return err
	}
	switch r.State {
	case status.Converged:
		return nil
	case status.Diverged:
		return errors.New(r.Advice())
	default:
		return unconvergedError(r.Advice())
	}
}
