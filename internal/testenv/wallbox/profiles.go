package wallbox

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/smartcharging"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"
)

const (
	volts        = 230
	batteryVolts = 400
	// MaxStackLevel is what every wallbox advertises.
	MaxStackLevel = 8
)

// Profile is a charging profile that a wallbox has accepted.
type Profile struct {
	types.ChargingProfile

	Connector int
}

// limitA evaluates the profile on the wallbox's own clock, by section 3.13 of OCPP 1.6.
func (p Profile) limitA(at, transactionStart time.Time, efficiency float64) (limitA float64, applies bool) {
	s, start := p.ChargingSchedule, transactionStart
	if p.ChargingProfileKind == types.ChargingProfileKindAbsolute && s.StartSchedule != nil {
		start = s.StartSchedule.Time
	}
	elapsed := at.Sub(start).Seconds()
	if p.ValidFrom != nil && at.Before(p.ValidFrom.Time) || p.ValidTo != nil && !at.Before(p.ValidTo.Time) ||
		s.Duration != nil && elapsed >= float64(*s.Duration) {
		return 0, false
	}
	for _, period := range s.ChargingSchedulePeriod {
		if float64(period.StartPeriod) > elapsed {
			break
		}
		limitA, applies = period.Limit, true
		if s.ChargingRateUnit == types.ChargingRateUnitWatts {
			phases := 3
			if period.NumberPhases != nil {
				phases = *period.NumberPhases
			}
			limitA /= volts * float64(phases) * efficiency
		}
	}
	return limitA, applies
}

func (w *Wallbox) limitA(number int, at time.Time) float64 {
	return min(w.stackedA(number, at), w.MaxA)
}

// stackedA stacks the profiles: the highest level of each purpose leads, a transaction's own
// profile overrides the default, and the charge point's maximum caps both. With none it is infinite.
func (w *Wallbox) stackedA(number int, at time.Time) float64 {
	if w.dark {
		return 0
	}
	c := &w.connectors[number]
	at = at.Add(w.ClockOffset)
	leading := func(profiles []Profile, purpose types.ChargingProfilePurposeType, connector int) (limitA float64, found bool) {
		level := -1
		for _, p := range profiles {
			if l, applies := p.limitA(at, c.startedAt, cmp.Or(w.DCEfficiency, 1)); applies && p.ChargingProfilePurpose == purpose && p.Connector == connector && p.StackLevel > level {
				limitA, level = l, p.StackLevel
			}
		}
		return limitA, level >= 0
	}
	defaults := w.profiles
	if w.DefaultsFromNextSession && c.transaction != nil {
		defaults = c.profilesAtStart
	}
	limitA, found := leading(w.profiles, types.ChargingProfilePurposeTxProfile, number)
	for _, connector := range []int{number, 0} {
		if !found {
			limitA, found = leading(defaults, types.ChargingProfilePurposeTxDefaultProfile, connector)
		}
	}
	if !found {
		limitA = math.Inf(1)
	}
	if capA, capped := leading(w.profiles, types.ChargingProfilePurposeChargePointMaxProfile, 0); capped && !w.IgnoresMaxProfile {
		limitA = min(limitA, capA)
	}
	return limitA
}

func (w *Wallbox) setProfile(r smartcharging.SetChargingProfileRequest) bool {
	p := Profile{*r.ChargingProfile, r.ConnectorId}
	unit := map[types.ChargingRateUnitType]string{types.ChargingRateUnitAmperes: "Current", types.ChargingRateUnitWatts: "Power"}
	periods := p.ChargingSchedule.ChargingSchedulePeriod
	switch {
	case p.Connector >= len(w.connectors), p.StackLevel > MaxStackLevel, w.Rejects != nil && w.Rejects(p),
		!strings.Contains(w.Units, unit[p.ChargingSchedule.ChargingRateUnit]), w.MaxPeriods > 0 && len(periods) > w.MaxPeriods:
		w.profiles = w.without(func(old Profile) bool { return w.ErasesOnReject && old.ChargingProfileId == p.ChargingProfileId })
		return false
	case periods[0].StartPeriod != 0, !slices.IsSortedFunc(periods, func(a, b types.ChargingSchedulePeriod) int { return a.StartPeriod - b.StartPeriod }),
		p.ChargingProfilePurpose == types.ChargingProfilePurposeChargePointMaxProfile && p.Connector != 0:
		w.violations = append(w.violations, "a profile breaks OCPP's rules: "+string(encode(r)))
		return false
	case p.ChargingProfilePurpose == types.ChargingProfilePurposeTxProfile:
		if t := w.connectors[p.Connector].transaction; t == nil || p.TransactionId != 0 && p.TransactionId != t.id {
			return false
		}
	}
	w.profiles = append(w.without(func(old Profile) bool {
		return old.ChargingProfileId == p.ChargingProfileId ||
			old.StackLevel == p.StackLevel && old.ChargingProfilePurpose == p.ChargingProfilePurpose && old.Connector == p.Connector
	}), p)
	w.writes++
	return true
}

func (w *Wallbox) clearProfiles(r smartcharging.ClearChargingProfileRequest) bool {
	before := len(w.profiles)
	w.profiles = w.without(func(p Profile) bool {
		if r.Id != nil {
			return p.ChargingProfileId == *r.Id
		}
		return (r.ConnectorId == nil || *r.ConnectorId == p.Connector) && (r.StackLevel == nil || *r.StackLevel == p.StackLevel) &&
			(r.ChargingProfilePurpose == "" || r.ChargingProfilePurpose == p.ChargingProfilePurpose)
	})
	return len(w.profiles) < before
}

func (w *Wallbox) without(drop func(Profile) bool) []Profile {
	return slices.DeleteFunc(slices.Clone(w.profiles), drop)
}
