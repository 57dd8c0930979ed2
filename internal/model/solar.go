package model

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// weatherLasts is the time in which a forecast forgets all but 1/e of how today differs from the usual.
	weatherLasts = 4 * time.Hour
	// dimPart is the part of full power below which the present output says little about the weather.
	dimPart = 0.02
)

// Solar decides minus its output in each slot. Its smoothing pulls towards full output, and towards
// none where export costs money. So it is curtailed for no price above 0, and exports at none below.
type Solar struct {
	bid
	// AvailableKW is what the plant could give in each slot.
	AvailableKW []float64
	exportPrice []float64
	maxKW       float64
}

// NewSolar returns the cost of a live site's solar plant, which gives nothing until Pose.
func NewSolar(site *config.Site, slots int) *Solar {
	return &Solar{bid: newLiveBid(site, slots), AvailableKW: make([]float64, slots), exportPrice: make([]float64, slots), maxKW: site.Solar.MaxKW}
}

// Pose sets the cost for the next plan. past has what the plant could give in each slot on earlier
// days, or a published forecast. nowKW is what it could give now, or NaN if that is not known.
func (s *Solar) Pose(o *Outlook, past []series.Draws, nowKW float64) {
	s.pose(o)
	copy(s.exportPrice, o.ExportPrice)
	var usualNowKW float64
	for t := range s.AvailableKW {
		usualKW, known := 0.0, false
		if t < len(past) {
			usualKW, known = past[t].Mean()
		}
		if t == 0 {
			usualNowKW = usualKW
		}
		kW, weight := usualKW, math.Exp(-float64(t)*o.Slot.Hours()/weatherLasts.Hours())
		switch dimKW := dimPart * s.maxKW; {
		case math.IsNaN(nowKW):
		case t == 0:
			kW = nowKW
		case !known:
			// With no history, not even the time of sunset is known.
			kW = nowKW * math.Exp(-float64(t)*o.Slot.Hours())
		default:
			kW *= 1 + weight*((max(0, nowKW)+dimKW)/(max(0, usualNowKW)+dimKW)-1)
		}
		s.AvailableKW[t] = clip(kW, s.maxKW)
	}
}

// Gradient implements solver.Game.
func (s *Solar) Gradient(dst []float64, at solver.Point, b solver.Batch) {
	s.bid.Gradient(dst, at, b)
	for t, kW := range s.AvailableKW {
		if s.exportPrice[t] >= 0 {
			dst[t] += s.SmoothingPerKW * kW
		}
	}
}

// Prox implements solver.Game.
func (s *Solar) Prox(x []float64, _ float64) {
	for t, kW := range s.AvailableKW {
		x[t] = 0 - clip(-x[t], kW) // A plain minus would make −0 of no output.
	}
}
