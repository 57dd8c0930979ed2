package replay

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// leastKWh is the charge, or the room, that a rule takes to be none.
const leastKWh = 1e-6

// steerPlants is the rule that most batteries come with: store surplus, and cover import. Solar is
// curtailed only for an export limit. left is what the cars' limits leave of each rail.
func (c *rule) steerPlants(left []float64) {
	if len(c.data.plants) == 0 {
		return
	}
	outputKW := make([]float64, len(c.Configs))
	for _, i := range c.data.plants {
		outputKW[i] = c.world.Inverter(i).SunKW
	}
	// Curtailing for an inner circuit changes the surplus, hence the second pass.
	for range 2 {
		c.balance(outputKW, slices.Clone(left))
		c.curtail(outputKW)
	}
	var reserveAt time.Time
	for _, i := range c.data.plants {
		inverter := c.world.Inverter(i)
		kW := outputKW[i]
		if solar := c.Configs[i].Site.Solar; solar != nil && kW == inverter.SunKW {
			kW = solar.MaxKW
		}
		if math.Abs(kW-inverter.SetPointKW()) > 1e-9 {
			c.world.SetOutput(i, kW)
		}
		if b := c.Configs[i].Site.Battery; b != nil && outputKW[i] > 0 {
			hours := min(1, (inverter.StoredKWh-b.ReserveKWh)*math.Sqrt(b.Efficiency)/outputKW[i])
			reserveAt = timeutil.FirstDue(reserveAt, c.world.Now().Add(time.Duration(hours*float64(time.Hour))+time.Microsecond))
		}
	}
	if !reserveAt.IsZero() && reserveAt.Sub(c.world.Now()) <= ruleEvery {
		c.world.At(reserveAt, c.onChange)
	}
}

// importKW returns what would flow into a circuit, given each plant's output.
func (c *rule) importKW(circuit string, outputKW []float64) float64 {
	kW := c.data.loads[circuit].powerKW[c.data.slot(c.world.Now())]
	for _, i := range c.below[circuit] {
		kW += c.tally.kW[i] - outputKW[i]
	}
	return kW
}

// balance has one battery after another bring the site's import as near to 0 as it can.
func (c *rule) balance(outputKW, left []float64) {
	for _, i := range c.data.plants {
		if c.Configs[i].Site.Battery != nil {
			outputKW[i] = 0
		}
	}
	for _, i := range c.data.plants {
		b, o := c.Configs[i].Site.Battery, &c.site.Outlets[i]
		if b == nil {
			continue
		}
		storedKWh, kW := c.world.Inverter(i).StoredKWh, c.importKW(c.data.rootName, outputKW)
		switch {
		case kW > 0 && storedKWh-b.ReserveKWh > leastKWh:
			outputKW[i] = min(kW, b.MaxKW)
		case kW < 0 && b.CapacityKWh-storedKWh > leastKWh:
			phases := len(o.Phases)
			currentA := min(-kW, b.MaxKW) / o.KWPerA(phases)
			for _, r := range o.Rails {
				currentA = min(currentA, max(0, left[r])/o.Load(&c.site.Rails[r], phases))
			}
			for _, r := range o.Rails {
				left[r] -= currentA * o.Load(&c.site.Rails[r], phases)
			}
			outputKW[i] = -currentA * o.KWPerA(phases)
		}
	}
}

// curtail lowers the outputs below each circuit in proportion, until its export limit holds.
func (c *rule) curtail(outputKW []float64) {
	for _, circuit := range slices.Backward(c.Network.Spec.Charging.Circuits) {
		if circuit.ExportLimitKW == nil {
			continue
		}
		var givers []int
		var givenKW float64
		for _, i := range c.below[circuit.Name] {
			if outputKW[i] > 0 && !c.Configs[i].Site.Seat.Plant.Traits.MeasuredOnly {
				givers, givenKW = append(givers, i), givenKW+outputKW[i]
			}
		}
		excessKW := max(0, -c.importKW(circuit.Name, outputKW)-*circuit.ExportLimitKW)
		for _, i := range givers {
			outputKW[i] *= max(0, 1-excessKW/givenKW)
		}
	}
}
