package model_test

import (
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

// FuzzConfig wants a config to be refused, or else to run without a panic.
func FuzzConfig(f *testing.F) {
	for seed := range uint64(4) {
		for _, gn := range []*v1alpha1.GameNetwork{gametest.Cournot(seed), gametest.Quadratic(seed), gametest.Site(seed, 3, 3)} {
			configs, errs := compile.Network(gn, compile.Options{})
			if len(errs) > 0 {
				f.Fatal(errs)
			}
			configs[0].Solver.Warm = seed%2 == 0
			data, err := configs[0].Marshal()
			if err != nil {
				f.Fatal(err)
			}
			if _, err := config.Parse(data); err != nil {
				f.Fatal(err)
			}
			f.Add(data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		cfg, err := config.Parse(data)
		if err != nil {
			return
		}
		agent, err := model.NewAgent(&cfg)
		if err != nil {
			return
		}
		inbox := make([]*solver.Message, agent.Neighbours())
		for step := range 50 {
			for j := range inbox {
				inbox[j] = agent.Message() // Its neighbours agree with it.
			}
			if agent.Step(inbox); step == 25 && agent.Pause(1, nil) == nil {
				agent.Resume(make([]*solver.Message, len(inbox)))
			}
		}
		if s := status.OfSolver(&cfg, agent, solver.Exhausted); len(s.Decision) != cfg.Problem.Size {
			t.Errorf("%d numbers decided, of %d", len(s.Decision), cfg.Problem.Size)
		}
	})
}
