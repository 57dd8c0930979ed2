package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/view/report"
)

// reportFlag is the path of a report. It is checked as it is parsed, so that no long run is lost to a typing error.
type reportFlag string

func (f *reportFlag) add(cmd *cobra.Command) {
	cmd.Flags().Var(f, "report", "also write a page with pictures to this `file`.html, or its main pictures to a file.svg")
	cobra.CheckErr(cmd.MarkFlagFilename("report", "html", "svg"))
}

func (f *reportFlag) String() string { return string(*f) }
func (f *reportFlag) Type() string   { return "file" }

func (f *reportFlag) Set(path string) error {
	*f = reportFlag(path)
	if kind := f.kind(); kind != ".html" && kind != ".htm" && kind != ".svg" {
		return errors.New("the name must end in .html or .svg")
	}
	return checkWritable(path)
}

func checkWritable(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New("that is not a file")
	}
	trial, err := os.CreateTemp(filepath.Dir(path), ".report")
	if err != nil {
		return fmt.Errorf("its folder cannot be written: %w", errors.Unwrap(err))
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()))
}

func (f *reportFlag) kind() string { return strings.ToLower(filepath.Ext(string(*f))) }

// after saves the page, if one was asked for, also where the command is about to fail with outcome.
func (f *reportFlag) after(outcome error, makePage func() *report.Page) error {
	if *f == "" {
		return outcome
	}
	page := makePage()
	render := page.WriteHTML
	if f.kind() == ".svg" {
		render = page.WriteSVG
	}
	var text bytes.Buffer
	err := render(&text)
	if err == nil {
		err = renameio.WriteFile(string(*f), text.Bytes(), 0o644)
	}
	if err != nil {
		return errors.Join(outcome, fmt.Errorf("--report: %w", err))
	}
	return outcome
}

func (g *game) reported() report.Game {
	return report.Game{Network: g.Network, Configs: g.configs, Expected: compile.Expect(g.Network, loaderOf(g.Document))}
}
