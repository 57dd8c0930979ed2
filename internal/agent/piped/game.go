package piped

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// Game is a solver.Game that asks a program. If the program fails, the gradient is NaN, which ends
// the iteration, and Close says why.
type Game struct {
	agent             string
	cmd               *exec.Cmd
	requests, answers *os.File
	pipe              *pipe
}

// Start starts a program for one agent. What it prints goes to log. It is killed when ctx ends.
func Start(ctx context.Context, program string, cfg *config.Agent, log io.Writer) (*Game, error) {
	text, err := cfg.Marshal()
	if err != nil {
		return nil, err
	}
	g := &Game{agent: cfg.Name, cmd: exec.CommandContext(ctx, program, Flag)}
	g.cmd.Stdout, g.cmd.Stderr = log, log
	if err := g.startProcess(); err != nil {
		return nil, err
	}
	g.pipe.sendText(text)
	refusal := g.pipe.receiveText()
	switch {
	case g.pipe.err != nil:
		return nil, fmt.Errorf("%w; it must call edge.Main, and if its gamenet is older than this one, only `run` without a trace or a report can start it", g.Close())
	case len(refusal) > 0:
		return nil, errors.Join(fmt.Errorf("the program of agent %q: %s", g.agent, refusal), g.Close())
	}
	return g, nil
}

func (g *Game) startProcess() error {
	theirRequests, requests, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirRequests.Close()
	answers, theirAnswers, err := os.Pipe()
	if err != nil {
		return errors.Join(err, requests.Close())
	}
	defer theirAnswers.Close()
	g.cmd.ExtraFiles = []*os.File{theirRequests, theirAnswers}
	if err := g.cmd.Start(); err != nil {
		return errors.Join(err, requests.Close(), answers.Close())
	}
	g.requests, g.answers, g.pipe = requests, answers, newPipe(answers, requests)
	return nil
}

// Gradient implements solver.Game. The program draws from its own copy of the batch's stream.
func (g *Game) Gradient(dst []float64, at solver.Point, batch solver.Batch) {
	g.pipe.send(askGradient, batch.Size, at.Own, at.Total, at.All)
	g.pipe.receive(dst)
	if g.pipe.err != nil {
		for i := range dst {
			dst[i] = math.NaN()
		}
	}
}

// Prox implements solver.Game.
func (g *Game) Prox(x []float64, step float64) {
	g.pipe.send(askProx, step, x)
	g.pipe.receive(x)
}

// Reset returns the program's draws to their start.
func (g *Game) Reset() { g.pipe.send(askReset) }

// Close ends the program, and returns an error if it had failed.
func (g *Game) Close() error {
	closed := errors.Join(g.requests.Close(), g.answers.Close())
	if err := cmp.Or(g.cmd.Wait(), g.pipe.err, closed); err != nil {
		return fmt.Errorf("the program of agent %q ended early: %w", g.agent, err)
	}
	return nil
}
