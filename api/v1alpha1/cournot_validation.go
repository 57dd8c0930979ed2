package v1alpha1

import "k8s.io/apimachinery/pkg/util/validation/field"

func (c *checker) cournot(path *field.Path) {
	list, path := c.spec.Cournot.Markets, path.Child("markets")
	if !c.count(path, len(list), 1, MaxMarkets) {
		return
	}
	markets := indexNames(c, path, list, func(m *Market) string { return m.Name })
	for i, market := range list {
		at, owner := path.Index(i), named("market", market.Name)
		c.required(at.Child("capacity"), market.Capacity, nonNegative, owner)
		c.required(at.Child("slope"), market.Slope, nonNegative, owner)
		c.value(at.Child("intercept"), market.Intercept)
	}
	for i, agent := range c.spec.Agents {
		c.offers(agentsPath.Index(i).Child("producer", "offers"), agent.Producer.Offers, markets, named("agent", agent.Name))
	}
}

func (c *checker) offers(path *field.Path, offers []Offer, markets index, owner string) {
	if !c.count(path, len(offers), 1, MaxDimension) {
		return
	}
	seen := make(map[string]bool, len(offers))
	for i, offer := range offers {
		at := path.Index(i)
		c.referOnce(at.Child("market"), offer.Market, markets, seen)
		c.required(at.Child("max"), offer.Max, nonNegative, owner)
		c.value(at.Child("quadraticCost"), offer.QuadraticCost)
		c.value(at.Child("linearCost"), offer.LinearCost)
	}
}
