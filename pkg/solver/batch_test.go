package solver_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/pkg/solver"
)

func TestBatchMeansHaveTheSpreadOfRealBatches(t *testing.T) {
	// Each input has mean 3 and standard deviation 2.
	scenarios := make([][]float64, 100)
	for i := range scenarios {
		scenarios[i] = []float64{1 + 4*float64(i%2)}
	}
	history := solver.NewHistory(scenarios)
	sampler := solver.Sampler{Draw: func(dst []float64, _ solver.Point, rng *rand.Rand) { dst[0] = 3 + 2*rng.NormFloat64() }}
	for name, batchMean := range map[string]func(solver.Batch) float64{
		"normal":  solver.Normal{Mean: 3, StdDev: 2}.BatchMean,
		"history": func(b solver.Batch) float64 { return history.BatchMean(b)[0] },
		"sampler": func(b solver.Batch) float64 {
			dst := []float64{0}
			sampler.Gradient(dst, solver.Point{}, b)
			return dst[0]
		},
	} {
		batch, means := solver.Batch{Size: 16, Rand: rand.New(rand.NewPCG(1, 2))}, make([]float64, 10_000)
		for i := range means {
			means[i] = batchMean(batch)
		}
		if mean, spread := stat.MeanStdDev(means, nil); math.Abs(mean-3) > 0.02 || math.Abs(spread-0.5) > 0.02 {
			t.Errorf("%s: mean %g and spread %g, want 3 and 0.5", name, mean, spread)
		}
	}
	if got := history.BatchMean(solver.Batch{Size: 100})[0]; got != 3 {
		t.Errorf("a batch as large as the history has the mean %g", got)
	}
}

func TestSamplerStopsGrowingAndKeepsItsDraws(t *testing.T) {
	draws := 0
	sampler := solver.Sampler{MaxDraws: 50, Draw: func(dst []float64, _ solver.Point, rng *rand.Rand) {
		dst[0] = rng.Float64()
		draws++
	}}
	rng, first, second := rand.New(rand.NewPCG(1, 2)), []float64{0}, []float64{0}
	sampler.Gradient(first, solver.Point{}, solver.Batch{Size: 1e9, Rand: rng})
	sampler.Gradient(second, solver.Point{}, solver.Batch{Size: 1e18, Rand: rng})
	if draws != 100 || first[0] != second[0] {
		t.Errorf("%d draws gave %v and %v", draws, first, second)
	}
}
