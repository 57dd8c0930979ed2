package payload

import "gamenet.dev/gamenet/internal/device/ocpp/station"

// Schedule is a charging schedule.
type Schedule struct {
	// ID is only for OCPP 2.0.1.
	ID      int      `json:"id,omitempty"`
	Start   Stamp    `json:"startSchedule,omitempty"`
	Unit    string   `json:"chargingRateUnit"`
	Periods []Period `json:"chargingSchedulePeriod"`
}

// Period is a station.Period as it is sent.
type Period struct {
	StartSeconds int64   `json:"startPeriod"`
	Limit        float64 `json:"limit"`
	Phases       int     `json:"numberPhases,omitempty"`
}

// ScheduleOf returns a profile's schedule, and its kind.
func ScheduleOf(p station.Profile) (s Schedule, kind string) {
	s.Unit = p.Unit
	for _, next := range p.Periods {
		s.Periods = append(s.Periods, Period(next))
	}
	if p.Relative {
		return s, "Relative"
	}
	s.Start = StampOf(p.Start)
	return s, "Absolute"
}

// Composite reads the schedule of an answer to GetCompositeSchedule, which had a status.
func (s Schedule) Composite(status string) (station.Composite, error) {
	if status != Accepted || len(s.Periods) == 0 {
		return station.Composite{}, station.ErrNoComposite
	}
	c := station.Composite{Unit: s.Unit}
	for _, p := range s.Periods {
		c.Periods = append(c.Periods, station.Period(p))
	}
	return c, nil
}
