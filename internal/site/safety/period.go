package safety

import (
	"math"
	"time"
)

// The times on which the promise rests.
const (
	// PeriodLength is how long a share is good for.
	PeriodLength = 15 * time.Minute
	// ClockError bounds how far an agent's clock, and a charger's as its driver corrects it, may be off.
	ClockError = 2 * time.Second
	// WriteWindow is the time in which a write takes effect, if it ever does.
	WriteWindow = 20 * time.Second
	// MeterTimeout is the silence after which a circuit's worst load is assumed.
	MeterTimeout = time.Minute

	// opensEarly is how long before its period a ledger opens, so that shares are in place in time.
	// It is short, since an agent that restarts in between is unsure of two periods' shares.
	opensEarly = 50 * time.Second
)

// forever stands for all periods after those that a schedule names.
const forever = Period(math.MaxInt32)

// Period counts periods from 1970.
type Period int64

// PeriodAt returns the period in which t lies.
func PeriodAt(t time.Time) Period { return Period(max(0, t.Unix()) / int64(PeriodLength/time.Second)) }

// Start returns when the period begins.
func (p Period) Start() time.Time { return time.Unix(int64(p)*int64(PeriodLength/time.Second), 0) }

func (p Period) opens() time.Time { return p.Start().Add(-opensEarly) }

func (p Period) closes() time.Time { return (p + 1).Start().Add(2 * ClockError) }
