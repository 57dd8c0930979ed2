package compile

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// refuseUnbuilt refuses the fields that no agent acts on yet, and reports whether there are any.
func (c *compiler) refuseUnbuilt() bool {
	site := c.spec.Charging
	unbuilt := c.spec.PricesGrid() ||
		slices.ContainsFunc(site.Circuits, func(k v1alpha1.Circuit) bool { return k.ExportLimitKW != nil }) ||
		slices.ContainsFunc(site.Rules, func(r v1alpha1.Rule) bool { return r.SurplusOnly != nil })
	if unbuilt {
		c.errs = append(c.errs, field.Forbidden(specPath.Child("charging"), "solar, battery, exportPrice, demandCharge, exportLimitKW and surplusOnly are not supported yet"))
	}
	return unbuilt
}
