package site

import (
	"math"

	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

// These are parts of a battery's full power, except followGain.
const (
	// followGain is the part of an error in the import that the batteries correct at each reading.
	// All of it would swing, since the meter and the battery do not measure at the same moment.
	followGain = 0.7
	// A planned import within balancedWithin of 0 means that the plan holds the grid at 0.
	balancedWithin = 0.03
	// While solar is curtailed, a battery charges with soakStep more at each reading, as long as the site imports
	// less than soakUpTo. Otherwise it gives up soakDecay of that, and whatever the site would have to buy.
	soakStep, soakUpTo, soakDecay = 0.03, 0.06, 0.005
)

// intent is what a plan means for a battery in one slot.
type intent struct {
	// outputKW is the battery's, and importKW the site's.
	outputKW, importKW float64
	atPeak             bool
	// levelKW is the quarter-hour's mean to keep within, and allowedKW the import from now on that does so.
	levelKW, allowedKW float64
}

// follower turns a plan into a battery's output, reading by reading. The plan's figure rests on forecasts.
// Where it was chosen to bring the import to 0 or to the peak, the battery does that to the real import.
type follower struct {
	maxKW float64
	// soakKW is the highest output that takes up the sun which would be curtailed.
	soakKW float64
}

func newFollower(maxKW float64) follower { return follower{maxKW: maxKW, soakKW: maxKW} }

// follow returns the battery's next output.
func (f *follower) follow(flow *messages.Flow, out output, in intent) (float64, status.Reason) {
	gain := followGain * f.maxKW / max(f.maxKW, flow.FollowingKW)
	towards := func(importKW float64) float64 { return out.corrected(gain * (flow.ImportKW - importKW)) }
	kW, balancingKW, reason := in.outputKW, towards(0), status.AsPlanned
	switch {
	case math.Abs(in.importKW) <= balancedWithin*f.maxKW:
		kW = balancingKW
	case in.importKW < 0:
		// The plan counts on export, so it buys nothing.
		kW = max(kW, balancingKW)
	case in.atPeak && in.outputKW < 0:
		kW, reason = min(0, towards(min(in.levelKW, in.allowedKW)), balancingKW), status.HoldingPeak
	case in.atPeak:
		// It gives only what the peak needs, which is worked out below.
		kW = min(0, balancingKW)
	default:
		// The plan counts on import, so it sells nothing.
		kW = min(kW, balancingKW)
	}
	switch {
	case in.outputKW <= 0 && kW > 0:
		// What is stored is meant for later.
		kW = 0
	case kW == balancingKW && kW < 0:
		reason = status.StoringSurplus
	case kW == balancingKW && kW > 0:
		reason = status.CoveringImport
	}

	f.soakKW = min(max(f.soakKW+soakDecay*f.maxKW, towards(soakUpTo*f.maxKW)), f.maxKW)
	if flow.Curtailed && flow.ImportKW < soakUpTo*f.maxKW {
		f.soakKW = out.corrected(-soakStep * f.maxKW)
	}
	if f.soakKW < kW {
		kW, reason = f.soakKW, status.StoringSurplus
	}
	if peakKW := towards(in.allowedKW); peakKW > kW {
		kW, reason = peakKW, status.HoldingPeak
	}
	return kW, reason
}
