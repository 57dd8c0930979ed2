package compile

import (
	"cmp"
	"math"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/internal/config"
)

// The defaults of the three prices, as multiples of a typical price of a kWh.
const (
	congestionRatio = 0.6
	smoothingRatio  = 0.2
	shortfallRatio  = 6
)

// costWeights returns the weights of each agent's cost, and updates the game's constants.
// Absent prices are
// scaled to typicalPrice, since currencies differ a hundredfold. rootKW is the site's limit.
func (c *compiler) costWeights(typicalPrice, rootKW float64) []config.CostWeights {
	site := c.spec.Charging
	typicalPrice = cmp.Or(typicalPrice, ptr.Deref(site.ShortfallPrice, 0)/shortfallRatio, ptr.Deref(site.CongestionPrice, 0)/congestionRatio, 1)
	congestion := ptr.Deref(site.CongestionPrice, congestionRatio*typicalPrice)
	smoothing := ptr.Deref(site.SmoothingPrice, smoothingRatio*typicalPrice)
	if congestion == 0 && smoothing == 0 {
		c.refuse(specPath.Child("charging", "smoothingPrice"), smoothing, "the game is not strongly monotone: this or congestionPrice must be above 0")
	}
	if congestion > 0 && smoothing == 0 && c.hasPlants() {
		c.refuse(specPath.Child("charging", "smoothingPrice"), smoothing, "the game is not strongly monotone: with solar or a battery this must be above 0")
	}
	if rootKW == 0 {
		// Solar export can still feed the cars, so the site's size is that of its agents.
		for _, agent := range c.spec.Agents {
			rootKW += agent.MaxKW()
		}
	}
	chi, weights := congestion/rootKW, make([]config.CostWeights, len(c.agents))
	c.constants.Potential = true
	c.scalePlantSteps()
	for i, agent := range c.spec.Agents {
		q := smoothing / agent.MaxKW()
		slope := chi + q
		if agent.Charger == nil {
			slope = q * cmp.Or(c.agents[i].Problem.StepScale, 1)
		}
		weights[i] = config.CostWeights{CongestionPerKW: chi, SmoothingPerKW: q, ShortfallPrice: ptr.Deref(site.ShortfallPrice, shortfallRatio*typicalPrice)}
		c.constants.Lipschitz = max(c.constants.Lipschitz, c.lipschitz(slope, chi, len(c.agents)))
		c.constants.Curvature = max(c.constants.Curvature, slope)
		c.constants.Monotonicity = min(cmp.Or(c.constants.Monotonicity, math.Inf(1)), slope)
	}
	return weights
}

// meanMagnitude is the typical size of prices, which may be negative.
func meanMagnitude(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Abs(v)
	}
	return sum / float64(max(1, len(values)))
}
