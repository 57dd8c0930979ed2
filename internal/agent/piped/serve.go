package piped

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// Serve is the program's side. It answers requests until the other side closes the pipe.
func Serve(newGame func(*config.Agent) (solver.Game, error)) error {
	p := newPipe(os.NewFile(3, "requests"), os.NewFile(4, "answers"))
	text := p.receiveText()
	if p.err != nil {
		return fmt.Errorf("%s is for gamenet to give: %w", Flag, p.err)
	}
	var game solver.Game
	cfg, err := config.Parse(text)
	if err == nil {
		game, err = newGame(&cfg)
	}
	if err != nil {
		p.sendText([]byte(err.Error()))
		return p.err
	}
	p.sendText(nil)
	answer(p, game, &cfg)
	if errors.Is(p.err, io.EOF) {
		return nil
	}
	return p.err
}

func answer(p *pipe, game solver.Game, cfg *config.Agent) {
	problem := &cfg.Problem
	at, result := solver.Point{Own: make([]float64, problem.Size), Total: make([]float64, problem.TotalSize)}, make([]float64, problem.Size)
	if problem.AllSize > 0 {
		at.All = make([]float64, problem.AllSize)
	}
	// This is the stream that the solver would have passed in.
	source := rand.NewPCG(cfg.Solver.Seed, cfg.Solver.Stream)
	batch := solver.Batch{Rand: rand.New(source)}
	for p.err == nil {
		var request byte
		var step float64
		p.receive(&request)
		switch {
		case p.err != nil:
		case request == askGradient:
			p.receive(&batch.Size, at.Own, at.Total, at.All)
			game.Gradient(result, at, batch)
			p.send(result)
		case request == askProx:
			p.receive(&step, result)
			game.Prox(result, step)
			p.send(result)
		case request == askReset:
			source.Seed(cfg.Solver.Seed, cfg.Solver.Stream)
			if game, ok := game.(interface{ Reset() }); ok {
				game.Reset()
			}
		default:
			p.err = fmt.Errorf("unknown request %q", request)
		}
	}
}
