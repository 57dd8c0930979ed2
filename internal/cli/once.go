package cli

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/view/report"
	"gamenet.dev/gamenet/internal/view/result"
	"gamenet.dev/gamenet/internal/view/trace"
	"gamenet.dev/gamenet/pkg/solver"
)

// onceFlags are what solve and run share, for a game that is solved once.
type onceFlags struct {
	program, trace, reference string
	columns                   []string
}

func (f *onceFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.program, "program", "", "the `path` of a custom game's program, which is started once for each agent")
	cmd.Flags().StringVar(&f.trace, "trace", "", "write a CSV `file` with a row for each round")
	cmd.Flags().StringSliceVar(&f.columns, "trace-columns", nil, "more `columns` for the trace: decisions, multipliers, or both")
	cmd.Flags().StringVar(&f.reference, "reference", "", "a JSON `file` with a known answer, as -o json prints it; adds the distance from that")
}

// check refuses flags that do not suit the game, or each other.
func (f *onceFlags) check(g *game) error {
	for _, column := range f.columns {
		if column != "decisions" && column != "multipliers" {
			return fmt.Errorf("--trace-columns has %q, and takes only decisions and multipliers", column)
		}
	}
	switch custom := g.Network.Spec.Custom != nil; {
	case g.live() && f.program+f.trace+f.reference != "":
		return errors.New("--program, --trace and --reference are for a game that is solved once, and this one is live")
	case len(f.columns) > 0 && f.trace == "":
		return errors.New("--trace-columns needs --trace")
	case custom && f.program == "" && !g.live():
		return errors.New("only its own program knows a custom game's costs: build that, and give its path with --program")
	case !custom && f.program != "":
		return errors.New("--program is for a custom game, and this one has a built-in model")
	case f.program != "":
		if _, err := exec.LookPath(f.program); err != nil {
			return fmt.Errorf("--program needs the path of a built program, such as ./agent: %w", err)
		}
	}
	return nil
}

// onceRun is one run of a game that is solved once, with what is recorded of it.
type onceRun struct {
	cmd     *cobra.Command
	game    *game
	page    reportFlag
	program *local.Program
	// reference holds the decisions of the known answer, if there is one.
	reference []float64

	// recorder is nil unless a trace or a report needs every round.
	recorder *trace.Recorder
	drawn    report.Trace
	file     *os.File
	csv      *trace.CSV
}

// begin reads the reference and creates the trace, so that no long run is lost to a typing error.
func (f *onceFlags) begin(cmd *cobra.Command, g *game, page reportFlag) (*onceRun, error) {
	run := &onceRun{cmd: cmd, game: g, page: page}
	if f.program != "" {
		run.program = &local.Program{Path: f.program, Log: cmd.ErrOrStderr()}
	}
	var err error
	if f.reference != "" {
		run.reference, err = readReference(f.reference, g.configs)
		if err != nil {
			return nil, fmt.Errorf("--reference %s: %w", f.reference, err)
		}
	}
	if f.trace != "" {
		run.file, err = os.Create(f.trace)
		if err != nil {
			return nil, fmt.Errorf("--trace: %w", err)
		}
		run.csv = trace.NewCSV(run.file, g.configs, trace.Columns{
			Distance: f.reference != "", Decisions: slices.Contains(f.columns, "decisions"), Multipliers: slices.Contains(f.columns, "multipliers"),
		})
	}
	if f.trace != "" || page != "" {
		run.recorder = trace.NewRecorder(g.configs, run.reference, run.addRow)
	}
	return run, nil
}

func readReference(path string, configs []config.Agent) ([]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	return trace.ReadReference(file, configs)
}

func (run *onceRun) addRow(row *trace.Row) {
	run.drawn.Add(row)
	if run.csv != nil {
		run.csv.Write(row)
	}
}

func (run *onceRun) record(index int, agent *solver.Agent, elapsed time.Duration) {
	if run.recorder != nil {
		run.recorder.Record(index, agent.State(), elapsed)
	}
}

// iterateHere runs the iteration in this process. A custom game's program gives only its gradient and prox.
func (run *onceRun) iterateHere(iterate func(local.Hooks) (local.Outcome, error)) (outcome local.Outcome, err error) {
	hooks := local.Hooks{OnRound: run.record}
	if run.program == nil {
		return iterate(hooks)
	}
	err = run.program.WithGames(run.cmd.Context(), run.game.configs, func(newGame func(*config.Agent) (solver.Game, error)) (err error) {
		hooks.NewGame = newGame
		outcome, err = iterate(hooks)
		return err
	})
	return outcome, err
}

func (run *onceRun) overBroker(options local.RunOptions) (local.Outcome, error) {
	if run.program != nil && run.recorder == nil {
		return run.program.Run(run.cmd.Context(), run.game.configs, options)
	}
	return run.iterateHere(func(hooks local.Hooks) (local.Outcome, error) {
		options.Hooks = hooks
		return local.Run(run.cmd.Context(), run.game.configs, options)
	})
}

// end closes the trace, which is of use also after a failure. Unless that is given, it prints the result and saves the report.
func (run *onceRun) end(output format, outcome local.Outcome, failure error) error {
	var traceErr error
	if run.file != nil {
		if err := errors.Join(run.csv.Flush(), run.file.Close()); err != nil {
			traceErr = fmt.Errorf("--trace: %w", err)
		}
	}
	if failure != nil {
		return errors.Join(failure, traceErr)
	}
	g := run.game
	r := result.New(g.Network, outcome.Statuses, outcome.Elapsed)
	r.SimulatedSeconds = outcome.Simulated.Seconds()
	r.CountEquilibria(g.configs)
	r.AddBill(func() compile.Expected { return g.reported().Expected })
	if outcome.Traffic {
		r.CountTraffic(outcome.Statuses)
	}
	if run.reference != nil {
		r.Distance = new(trace.Distance(r.Decisions(), run.reference))
	}
	printed := errors.Join(printResult(run.cmd, output, r), traceErr)
	return run.page.after(printed, func() *report.Page { return report.OfResult(g.reported(), r, &run.drawn) })
}
