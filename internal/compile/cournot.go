package compile

import (
	"cmp"
	"math"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

func (c *compiler) cournot() {
	c.buildGraph(nil)
	markets := c.spec.Cournot.Markets
	index, rows, intercepts := make(map[string]int, len(markets)), make([]row, len(markets)), make([]value, len(markets))
	for m, market := range markets {
		index[market.Name], rows[m], intercepts[m] = m, row{name: market.Name, limit: *market.Capacity}, c.number(market.Intercept)
	}
	for i, agent := range c.spec.Agents {
		for k, offer := range agent.Producer.Offers {
			coefficients := make([]float64, k+1)
			coefficients[k] = 1
			r := &rows[index[offer.Market]]
			r.uses = append(r.uses, use{i, coefficients})
		}
	}

	c.constants.Potential, c.constants.Monotonicity = true, math.Inf(1)
	for i, agent := range c.spec.Agents {
		producer := &config.Producer{}
		for k, offer := range agent.Producer.Offers {
			m, quadratic := index[offer.Market], c.number(offer.QuadraticCost)
			slope := *markets[m].Slope
			if quadratic.feed != nil {
				c.refuse(agentsPath.Index(i).Child("producer", "offers").Index(k).Child("quadraticCost", "signal"), quadratic.Signal,
					"sets the step sizes, so it cannot follow a window; an intercept or a linear cost can")
			}
			if !c.addOfferConstants(quadratic.mean(), slope, len(rows[m].uses)) && len(c.errs) == 0 {
				c.refuse(agentsPath.Index(i).Child("producer", "offers").Index(k).Child("quadraticCost"), quadratic.mean(),
					"the game must be monotone: for agent %q in market %q, 2·quadraticCost + slope must not be below 0", agent.Name, offer.Market)
			}
			producer.Offers = append(producer.Offers, config.Offer{
				Market: m, Slope: slope, Intercept: intercepts[m].assignTo(i),
				Max: *offer.Max, QuadraticCost: quadratic.assignTo(i), LinearCost: c.number(offer.LinearCost).assignTo(i),
			})
		}
		c.agents[i].Producer, c.agents[i].Problem.Size = producer, len(producer.Offers)
	}
	c.placeDecisions(len(markets), func(i int) solver.Matrix {
		var m solver.Matrix
		for k, offer := range c.agents[i].Producer.Offers {
			m = append(m, solver.Diagonal{Row: offer.Market, Column: k, Length: 1, Value: 1})
		}
		return m
	})
	if c.constants.Monotonicity == 0 {
		c.constants.Lipschitz = cmp.Or(c.constants.Lipschitz, c.linearMarketsCurvature())
		c.useProximal()
	}
	c.addRows(rows)
}

// linearMarketsCurvature stands in for the Lipschitz constant where all prices and costs are linear.
// It is the largest margin, divided by the most that one offer can sell.
func (c *compiler) linearMarketsCurvature() float64 {
	var margin, quantity float64
	for i, agent := range c.spec.Agents {
		for k, offer := range agent.Producer.Offers {
			market := &c.spec.Cournot.Markets[c.agents[i].Producer.Offers[k].Market]
			margin = max(margin, c.number(market.Intercept).mean()-c.number(offer.LinearCost).mean())
			quantity = max(quantity, min(*offer.Max, *market.Capacity))
		}
	}
	return cmp.Or(margin, 1) / cmp.Or(quantity, 1)
}

// addOfferConstants updates the game's constants for one offer, and reports whether it is monotone.
func (c *compiler) addOfferConstants(quadraticCost, slope float64, sellers int) bool {
	own := 2*quadraticCost + slope
	monotonicity := own
	if sellers == 1 {
		monotonicity += slope
	}
	c.constants.Monotonicity = min(c.constants.Monotonicity, monotonicity)
	c.constants.Lipschitz = max(c.constants.Lipschitz, c.lipschitz(own, slope, sellers))
	return monotonicity >= 0
}

// lipschitz bounds the gradient own·x + slope·total, to whose total the given number of agents add.
func (c *compiler) lipschitz(own, slope float64, contributors int) float64 {
	if c.aggregative() {
		return own + float64(len(c.agents))*slope
	}
	return math.Hypot(own+slope, slope*math.Sqrt(float64(contributors-1)))
}
