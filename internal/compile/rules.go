package compile

import (
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/internal/site/messages"
)

// drivers gives each agent of a live site the price of waiting, and the standing rules that can hold at its bay.
func (c *compiler) drivers() {
	for k, r := range c.spec.Charging.Rules {
		if ptr.Deref(r.SurplusOnly, false) && !c.spec.PricesGrid() {
			c.refuse(specPath.Child("charging", "rules").Index(k).Child("surplusOnly"), true, "%v", messages.ErrNoSurplus)
		}
	}
	for i := range c.agents {
		site := c.agents[i].Site
		site.WaitingPrice = ptr.Deref(c.spec.Charging.WaitingPrice, 0)
		for _, r := range c.spec.Charging.Rules {
			if r.Bay != "" && r.Bay != c.agents[i].Name {
				continue
			}
			rule := messages.Rule{
				Bay: r.Bay, Card: r.Card, AtOnce: r.AtOnce, FirstKWh: r.FirstKWh, EnergyKWh: r.EnergyKWh, Firm: r.Firm, Priority: messages.Priority(r.Priority),
				SurplusOnly: r.SurplusOnly,
			}
			for _, l := range r.Leaves {
				leaving := messages.Leaving{At: l.At}
				for _, day := range l.Days {
					leaving.Days = append(leaving.Days, string(day))
				}
				rule.Leaves = append(rule.Leaves, leaving)
			}
			site.Rules = append(site.Rules, rule)
		}
	}
}
