package messages

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// MaxCapSeconds bounds a cap's duration and its heartbeat. It is a year.
const MaxCapSeconds = 366 * 24 * 3600

// Cap is the grid operator's limit on all chargers together. It has either LimitKW or Lifted.
type Cap struct {
	Version int      `json:"version"`
	LimitKW *float64 `json:"limitKW,omitempty"`
	Lifted  bool     `json:"lifted,omitempty"`
	// At is when it was sent. The next two count from it, since a retained message may arrive at any time.
	At time.Time `json:"at,omitzero"`
	// DurationSeconds is how long LimitKW holds, after which the cap is lifted. Nil is until the next message.
	DurationSeconds *int `json:"durationSeconds,omitempty"`
	// HeartbeatSeconds promises the next message within this time. Without that, the sender counts as dead.
	HeartbeatSeconds *int `json:"heartbeatSeconds,omitempty"`
}

// KW returns the limit, which is +Inf where the cap is lifted.
func (c Cap) KW() float64 {
	if c.LimitKW == nil {
		return math.Inf(1)
	}
	return *c.LimitKW
}

// ParseCap reads a Cap.
func ParseCap(payload []byte) (Cap, error) {
	var c Cap
	err := parse(payload, &c, &c.Version)
	if err == nil {
		err = c.Check()
	}
	if err != nil {
		return Cap{}, err
	}
	return c, nil
}

// Check returns an error if the fields do not fit together.
func (c Cap) Check() error {
	switch {
	case c.Lifted == (c.LimitKW != nil):
		return errors.New(`it needs either "limitKW" or "lifted": true`)
	case c.KW() < 0:
		return fmt.Errorf(`"limitKW" is %g, below 0`, c.KW())
	case c.Lifted && c.DurationSeconds != nil:
		return errors.New(`"durationSeconds" is for a limit; "heartbeatSeconds" ends a lifted cap`)
	case c.At.IsZero() && (c.DurationSeconds != nil || c.HeartbeatSeconds != nil):
		return errors.New(`it needs "at", from which its seconds count`)
	}
	return errors.Join(checkSeconds("durationSeconds", c.DurationSeconds), checkSeconds("heartbeatSeconds", c.HeartbeatSeconds))
}

func checkSeconds(key string, seconds *int) error {
	if seconds != nil && (*seconds < 1 || *seconds > MaxCapSeconds) {
		return fmt.Errorf("%q is %d, not 1 to %d", key, *seconds, MaxCapSeconds)
	}
	return nil
}
