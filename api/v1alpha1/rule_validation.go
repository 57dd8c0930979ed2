package v1alpha1

import (
	"fmt"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/internal/site/messages"
)

var requestedEnergy = bound{
	func(kWh float64) bool { return kWh >= 0 && kWh <= messages.MaxRequestKWh },
	fmt.Sprintf("must be from 0 to %d", messages.MaxRequestKWh),
}

// drivers checks what a site says about its cars: the price of waiting, and the standing rules.
func (c *checker) drivers(path *field.Path) {
	site := c.spec.Charging
	if !site.Live() {
		const why = "is for a live site; remove spec.charging.start, or this"
		if site.WaitingPrice != nil {
			c.add(field.Forbidden(path.Child("waitingPrice"), why))
		}
		if site.Rules != nil {
			c.add(field.Forbidden(path.Child("rules"), why))
		}
		return
	}
	c.optional(path.Child("waitingPrice"), site.WaitingPrice, positive)
	if c.count(path.Child("rules"), len(site.Rules), 0, MaxRules) {
		for i := range site.Rules {
			c.rule(path.Child("rules").Index(i), &site.Rules[i])
		}
	}
}

func (c *checker) rule(path *field.Path, r *Rule) {
	if r.Bay != "" {
		c.referToCharger(path.Child("bay"), r.Bay)
	}
	if err := messages.CheckCard(r.Card); err != nil {
		c.invalid(path.Child("card"), field.OmitValueType{}, "%v", err)
	}
	c.optional(path.Child("firstKWh"), r.FirstKWh, requestedEnergy)
	c.optional(path.Child("energyKWh"), r.EnergyKWh, requestedEnergy)
	if r.Priority != "" {
		oneOf(c, path.Child("priority"), r.Priority, Priority(messages.Low), Priority(messages.Normal), Priority(messages.High))
	}
	if r.Firm != nil && *r.Firm && (r.EnergyKWh == nil || len(r.Leaves) == 0) {
		c.invalid(path.Child("firm"), true, "needs energyKWh and leaves in the same rule")
	}
	if r.SurplusOnly != nil && *r.SurplusOnly && r.AtOnce != nil && *r.AtOnce {
		c.invalid(path.Child("surplusOnly"), true, "does not go with atOnce")
	}
	if r.AtOnce == nil && r.SurplusOnly == nil && r.FirstKWh == nil && len(r.Leaves) == 0 && r.EnergyKWh == nil && r.Firm == nil && r.Priority == "" {
		c.add(field.Required(path, "a rule needs atOnce, surplusOnly, firstKWh, leaves, energyKWh, firm or priority"))
	}
	if !c.count(path.Child("leaves"), len(r.Leaves), 0, messages.MaxLeavings) {
		return
	}
	for k, leaving := range r.Leaves {
		at := path.Child("leaves").Index(k)
		if (messages.Leaving{At: leaving.At}).Check() != nil {
			c.invalid(at.Child("at"), leaving.At, "must be a time of day such as 05:30")
		}
		for d, day := range leaving.Days {
			oneOf(c, at.Child("days").Index(d), day, Weekdays()...)
		}
	}
}
