package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

// curve follows one algorithm on one graph, over many runs.
type curve struct {
	algorithm v1alpha1.Algorithm
	shape     v1alpha1.Shape
	points    []point
}

// point holds a figure from each run.
type point struct {
	round                   int
	distances, milliseconds []float64
}

func newCurve(algorithm v1alpha1.Algorithm, shape v1alpha1.Shape, rounds int) *curve {
	c := &curve{algorithm: algorithm, shape: shape}
	for round := 1; round < rounds; round = int(math.Ceil(1.04 * float64(round))) {
		c.points = append(c.points, point{round: round})
	}
	c.points = append(c.points, point{round: rounds})
	return c
}

func (c *curve) last() point { return c.points[len(c.points)-1] }

// run adds a run. The seed picks the draws; the game stays the same.
func (c *curve) run(ctx context.Context, gn *v1alpha1.GameNetwork, seed int64, want []float64) error {
	gn = gn.DeepCopy()
	gn.Spec.Topology = v1alpha1.Topology{Shape: c.shape}
	gn.Spec.Solver = v1alpha1.Solver{Algorithm: c.algorithm, Seed: seed, Tolerance: new(1e-15), MaxRounds: new(int32(c.last().round))}
	configs, errs := compile.Network(gn, compile.Options{})
	if len(errs) > 0 {
		return errs.ToAggregate()
	}
	var computing time.Duration
	next, resumed := 0, time.Now()
	_, err := local.Solve(ctx, configs, func(agents []*solver.Agent) {
		p := &c.points[next]
		if agents[0].Round() < p.round {
			return
		}
		computing += time.Since(resumed)
		var got []float64
		for _, agent := range agents {
			got = append(got, agent.Decision()...)
		}
		p.distances, p.milliseconds = append(p.distances, gametest.Distance(got, want)), append(p.milliseconds, 1e3*computing.Seconds())
		next, resumed = next+1, time.Now()
	})
	return err
}

func quantile(q float64, values []float64) float64 {
	return stat.Quantile(q, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

// summary gives the point from which the mean distance stays within 1e-3, and the distance at the end.
func (c *curve) summary() string {
	reached := "not reached | not reached"
	for _, p := range slices.Backward(c.points) {
		if stat.Mean(p.distances, nil) > 1e-3 {
			break
		}
		reached = fmt.Sprintf("%d | %.3g", p.round, quantile(0.5, p.milliseconds))
	}
	mean, spread := stat.MeanStdDev(c.last().distances, nil)
	return fmt.Sprintf("%s | %.1e ± %.0e", reached, mean, spread)
}
