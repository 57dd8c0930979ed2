package model

import (
	"errors"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// bid is the smooth part of the cost of a battery or a solar plant. Each decides the kW that it
// takes from the site in each slot, which are negative where it gives. Its gradient is
//
//	price_t + χ·max(0, load_t + total_t) + q·x_t
type bid struct {
	config.CostWeights
	price, baseLoad Input
}

// Gradient implements solver.Game.
func (c *bid) Gradient(dst []float64, at solver.Point, b solver.Batch) {
	price, load := c.price.BatchMean(b), c.baseLoad.BatchMean(b)
	for t := range dst {
		dst[t] = price[t] + c.CongestionPerKW*max(0, load[t]+at.Total[t]) + c.SmoothingPerKW*at.Own[t]
	}
}

func newLiveBid(site *config.Site, slots int) bid {
	return bid{CostWeights: site.CostWeights, price: make(Known, slots), baseLoad: make(Known, slots)}
}

// pose returns the prices, which the caller may change.
func (c *bid) pose(o *Outlook) Known {
	prices := make(Known, o.Slots)
	for t := range prices {
		prices[t] = o.ImportPrice[t] / o.unit()
	}
	c.price, c.baseLoad = prices, append(Known(nil), o.LoadKW...)
	return prices
}

func newPlant(cfg *config.Plant, problem *solver.Problem, in *inputs) (solver.Game, error) {
	slots := problem.Size
	if slots != problem.TotalSize || slots < 1 || slots > solver.MaxSize || !(cfg.SlotHours > 0) {
		return nil, errors.New("it needs slotHours above 0, and a total for each slot")
	}
	own := bid{CostWeights: cfg.CostWeights, price: in.of(cfg.Price, slots), baseLoad: in.of(cfg.BaseLoad, slots)}
	if cfg.Battery == nil {
		if len(cfg.AvailableKW) != slots || len(cfg.ExportPrice) != slots {
			return nil, errors.New("it needs a battery, or availableKW and exportPrice for each slot")
		}
		return &Solar{bid: own, AvailableKW: cfg.AvailableKW, exportPrice: cfg.ExportPrice}, nil
	}
	if err := cfg.Battery.Check(); err != nil {
		return nil, err
	}
	if !(cfg.InitialKWh >= cfg.Battery.ReserveKWh && cfg.InitialKWh <= cfg.Battery.CapacityKWh) {
		return nil, errors.New("initialKWh must be from the reserve to the capacity")
	}
	b := &Battery{bid: own, spec: *cfg.Battery, storage: newStorage(cfg.Battery, cfg.SlotHours)}
	b.startKWh, b.leastFinalKWh = cfg.InitialKWh, cfg.InitialKWh
	return b, nil
}
