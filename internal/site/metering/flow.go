package metering

import (
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// TotalFlow returns the flow through a meter that measures everything. otherKW is its reading less all charging.
func TotalFlow(readingKW, otherKW, carsKW float64, plants messages.Plants) *messages.Flow {
	return &messages.Flow{ImportKW: readingKW, Total: true, CarsKW: carsKW, Plants: plants, BaseKW: otherKW + plants.DischargeKW - plants.ReadyKW}
}

// summedFlow returns the flow through a circuit whose meter measures only what no agent controls.
func summedFlow(buildingKW, carsKW float64, plants messages.Plants) *messages.Flow {
	return &messages.Flow{
		ImportKW: buildingKW + carsKW - plants.SolarKW - plants.BatteryKW, CarsKW: carsKW, Plants: plants,
		BaseKW: buildingKW - plants.SolarKW - plants.ReadyKW,
	}
}

// flow returns the circuit's flow. An agent that has gone silent counts as part of the building.
func (m *MeterReader) flow(now time.Time, readingKW float64) *messages.Flow {
	var carsKW float64
	var plants messages.Plants
	for i := range m.chargers {
		switch draw := &m.chargers[i].DrawBounds; {
		case now.Sub(draw.At) >= 3*repeatEvery:
		case draw.Plant != nil:
			plants.Add(*draw.Plant)
		default:
			carsKW += draw.Least[0]
		}
	}
	if m.otherLoadOnly {
		return summedFlow(readingKW, carsKW, plants)
	}
	return TotalFlow(readingKW, m.other[0], carsKW, plants)
}

// plantsOutput returns what the plants below the meter say that they give.
func (m *MeterReader) plantsOutput(now time.Time) (output messages.PerRail) {
	for i := range m.chargers {
		c := &m.chargers[i]
		if c.Plant == nil || now.Sub(c.At) >= 3*repeatEvery {
			continue
		}
		phases := len(c.outlet.Phases)
		for k, load := range loadOf(c.outlet, (c.Plant.SolarKW+c.Plant.DischargeKW)/c.outlet.KWPerA(phases), phases) {
			output[k] += load
		}
	}
	return output
}

// PlantBounds returns what a plant's agent publishes. A battery charges with between leastKW and mostKW.
func PlantBounds(now time.Time, outlet *wiring.Outlet, leastKW, mostKW float64, plant messages.Plants) messages.DrawBounds {
	phases := len(outlet.Phases)
	kWPerA := outlet.KWPerA(phases)
	return messages.DrawBounds{
		Version: messages.Version, At: now.UTC(), Plant: &plant,
		Least: loadOf(outlet, leastKW/kWPerA, phases), Most: loadOf(outlet, mostKW/kWPerA, phases),
	}
}
