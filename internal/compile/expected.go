package compile

import (
	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
)

// Expected holds the mean of a charging game's scenarios in each slot.
type Expected struct {
	Prices, ExportPrices []float64
	// OtherKW is the base load, by circuit.
	OtherKW map[string][]float64
}

// Expect returns the means for a defaulted network that compiles. Only a charging game with a start has any.
func Expect(gn *v1alpha1.GameNetwork, loader signals.Loader) Expected {
	site := gn.Spec.Charging
	if site == nil || site.Live() {
		return Expected{}
	}
	c, h := &compiler{spec: &gn.Spec, loader: loader}, Horizon(site)
	means := func(v *v1alpha1.Value, quantity signals.Quantity) []float64 {
		return c.profile(v, quantity, h).means(h.Slots)
	}
	e := Expected{Prices: means(site.Price, signals.PricePerKWh), ExportPrices: means(site.ExportPrice, signals.PricePerKWh), OtherKW: map[string][]float64{}}
	for _, circuit := range site.Circuits {
		e.OtherKW[circuit.Name] = means(circuit.BaseLoad, signals.PowerKW)
	}
	return e
}
