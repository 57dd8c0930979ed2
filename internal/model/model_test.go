package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

const size = 4

func draw(rng *rand.Rand, n int, scale float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = scale * rng.Float64()
	}
	return v
}

// smoothCost is a model, and its expected smooth cost written out afresh. others is the rest of
// the aggregate, or the other player's decision.
type smoothCost func(rng *rand.Rand) (cfg config.Agent, cost func(own, others []float64) float64)

func producerCost(rng *rand.Rand) (config.Agent, func(own, others []float64) float64) {
	slope, intercept, quadratic, linear := draw(rng, size, 2), draw(rng, size, 9), draw(rng, size, 3), draw(rng, 2, 1)
	cfg := config.Agent{Producer: &config.Producer{}, Signals: []config.Signal{{Name: "fuel", Width: 1, Values: linear}}}
	for m := range size {
		cfg.Producer.Offers = append(cfg.Producer.Offers, config.Offer{
			Market: m, Slope: slope[m], Intercept: config.Value{Mean: intercept[m], StdDev: 1},
			QuadraticCost: config.Value{Mean: quadratic[m]}, LinearCost: config.Value{Signal: "fuel"},
		})
	}
	return cfg, func(own, others []float64) (cost float64) {
		for m, x := range own {
			cost += quadratic[m]*x*x + (linear[0]+linear[1])/2*x - (intercept[m]-slope[m]*(x+others[m]))*x
		}
		return cost
	}
}

func playerCost(rng *rand.Rand) (config.Agent, func(own, others []float64) float64) {
	root, linear := draw(rng, size, 2), draw(rng, size, 5)
	player := &config.Player{Box: solver.Box{Lower: make([]float64, size), Upper: make([]float64, size)}, Couplings: []config.Coupling{{}, {Offset: size}}}
	for k := range size {
		player.Linear = append(player.Linear, config.Value{Mean: linear[k]})
		player.Couplings[0].Matrix = append(player.Couplings[0].Matrix, floats.ScaleTo(make([]float64, size), root[k], root))
		player.Couplings[1].Matrix = append(player.Couplings[1].Matrix, draw(rng, size, 3))
	}
	return config.Agent{Player: player, Solver: solver.Options{Algorithm: solver.NetworkEdge}}, func(own, others []float64) float64 {
		cost := math.Pow(floats.Dot(root, own), 2)/2 + floats.Dot(linear, own)
		for k, x := range own {
			cost += x * floats.Dot(player.Couplings[1].Matrix[k], others)
		}
		return cost
	}
}

func chargerCost(rng *rand.Rand) (config.Agent, func(own, others []float64) float64) {
	price, load, chi, q := draw(rng, 2*size, 0.4), 50*rng.Float64(), rng.Float64()/100, rng.Float64()/10
	cfg := config.Agent{
		Signals: []config.Signal{{Name: "spot", Width: size, Values: price}},
		Charger: &config.Charger{
			CostWeights: config.CostWeights{CongestionPerKW: chi, SmoothingPerKW: q}, SlotHours: 0.25, UpperKW: draw(rng, size, 11),
			Price: config.Value{Signal: "spot"}, BaseLoad: config.Value{Mean: load},
		},
	}
	return cfg, func(own, others []float64) (cost float64) {
		for t, x := range own {
			cost += ((price[t]+price[size+t])/2+chi*(load+others[t]+x))*x + q*x*x/2
		}
		return cost
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for name, build := range map[string]smoothCost{"producer": producerCost, "player": playerCost, "charger": chargerCost} {
		rng := rand.New(rand.NewPCG(1, 1))
		for range 100 {
			cfg, cost := build(rng)
			cfg.Problem = solver.Problem{Size: size, TotalSize: size, AllSize: 2 * size}
			game, err := model.New(&cfg)
			if err != nil {
				t.Fatal(err)
			}
			own, others, got := draw(rng, size, 5), draw(rng, size, 20), make([]float64, size)
			at := solver.Point{Own: own, Total: floats.AddTo(make([]float64, size), own, others), All: slices.Concat(own, others)}
			game.Gradient(got, at, solver.Batch{Size: 1e20, Rand: rng})
			want := fd.Gradient(nil, func(x []float64) float64 { return cost(x, others) }, own, &fd.Settings{Formula: fd.Central})
			if !floats.EqualApprox(got, want, 1e-6) {
				t.Fatalf("%s: gradient %v, finite differences %v", name, got, want)
			}
		}
	}
}

// naiveProx searches for the energy that costs least, and for each energy projects by bisection.
func naiveProx(x, upper []float64, step, sigma, hours float64, stay model.Stay) []float64 {
	withEnergy := func(energy float64) []float64 {
		y, low, high := make([]float64, len(x)), -1e3, 1e3
		for range 60 {
			lift := (low + high) / 2
			for t := range x {
				y[t] = min(max(x[t]+lift, 0), upper[t])
			}
			if floats.Sum(y)*hours > energy {
				high = lift
			} else {
				low = lift
			}
		}
		return y
	}
	cost := func(energy float64) float64 {
		short := stay.EnergyKWh - energy
		return sigma*(short+short*short/(stay.EnergyKWh+stay.HadKWh))/hours + math.Pow(floats.Distance(withEnergy(energy), x, 2), 2)/(2*step)
	}
	low, high := 0.0, min(stay.EnergyKWh, floats.Sum(upper)*hours)
	for high-low > 1e-9 {
		if third := (high - low) / 3; cost(low+third) < cost(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return withEnergy(low)
}

func TestChargerProxMatchesANaiveTwin(t *testing.T) {
	const slots, hours = 12, 0.25
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		c := &model.Charger{SlotHours: hours, UpperKW: make([]float64, slots)}
		c.ShortfallPrice = float64(rng.IntN(4)) * rng.Float64()
		for from := rng.IntN(4); from < slots; from += rng.IntN(3) {
			to := min(slots, from+1+rng.IntN(8))
			c.Stays = append(c.Stays, model.Stay{From: from, To: to, EnergyKWh: float64(rng.IntN(5)) * 3 * rng.Float64(), HadKWh: float64(rng.IntN(2)) * 9})
			copy(c.UpperKW[from:], draw(rng, to-from, 11))
			from = to
		}
		for range 3 { // Each call starts from the root of the last.
			x, step := draw(rng, slots, 40), math.Exp(7*rng.Float64()-4)
			floats.AddConst(-40*rng.Float64(), x)
			want := make([]float64, slots)
			for _, s := range c.Stays {
				copy(want[s.From:], naiveProx(x[s.From:s.To], c.UpperKW[s.From:s.To], step, c.ShortfallPrice, hours, s))
			}
			if c.Prox(x, step); !floats.EqualApprox(x, want, 1e-4) {
				t.Fatalf("stays %+v: prox %v, naive %v", c.Stays, x, want)
			}
		}
	}
}

func TestBoxProxMatchesANaiveTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		producer, _ := producerCost(rng)
		player, _ := playerCost(rng)
		upper := draw(rng, size, 2)
		copy(player.Player.Upper, upper)
		for m := range size {
			producer.Producer.Offers[m].Max = upper[m]
		}
		for _, cfg := range []config.Agent{producer, player} {
			cfg.Problem = solver.Problem{Size: size, TotalSize: size, AllSize: 2 * size}
			game, err := model.New(&cfg)
			if err != nil {
				t.Fatal(err)
			}
			x, want := draw(rng, size, 4), make([]float64, size)
			floats.AddConst(-1, x)
			for k := range x {
				grid := floats.Span(make([]float64, 2001), 0, upper[k])
				want[k] = grid[floats.NearestIdx(grid, x[k])]
			}
			if game.Prox(x, 1); !floats.EqualApprox(x, want, 1e-3) {
				t.Fatalf("prox %v, nearest on a grid %v", x, want)
			}
		}
	}
}
