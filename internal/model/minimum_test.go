package model

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/config"
)

// The cost is convex, so the prox is right if no small move of one slot, or between two, does better.
func TestTheProxWithAMinimumCannotBeBettered(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		const slots, hours = 5, 0.25
		step, stay := 0.1+5*random.Float64(), Stay{To: slots, EnergyKWh: 0.1 + 8*random.Float64(), HadKWh: 5 * random.Float64(), ShortfallPrice: random.Float64()}
		stay.Minimum = Minimum{Slots: random.IntN(slots + 2), KW: 3 * random.Float64(), Price: 2 * random.Float64()}
		c := Charger{CostWeights: config.CostWeights{ShortfallPrice: 9}, SlotHours: hours, Stays: []Stay{stay}}
		var from []float64
		for range slots {
			c.UpperKW, from = append(c.UpperKW, 7*random.Float64()), append(from, 5*random.NormFloat64())
		}
		cost := func(x []float64) (cost float64, feasible bool) {
			short := stay.EnergyKWh
			for t, kW := range x {
				if kW < 0 || kW > c.UpperKW[t] {
					return 0, false
				}
				cost, short = cost+(kW-from[t])*(kW-from[t])/2/step, short-kW*hours
				if t < stay.Minimum.Slots {
					cost -= stay.Minimum.Price * min(kW, stay.Minimum.KW)
				}
			}
			return cost + stay.ShortfallPrice*(short+short*short/(stay.EnergyKWh+stay.HadKWh))/hours, short > -1e-9
		}
		x := slices.Clone(from)
		c.Prox(x, step)
		least, feasible := cost(x)
		if !feasible {
			t.Fatalf("%+v: the prox %v is not feasible", stay, x)
		}
		for up := range slots + 1 {
			for down := range slots + 1 {
				moved := append(slices.Clone(x), 0)
				moved[up] += 1e-3
				moved[down] -= 1e-3
				if other, ok := cost(moved[:slots]); ok && other < least-1e-9 {
					t.Fatalf("%+v: %v costs %g, and %v only %g", stay, x, least, moved[:slots], other)
				}
			}
		}
	}
}
