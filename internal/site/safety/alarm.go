package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// alarm holds the time at which the Guard must next reconcile. Each of its parts may bring that forward.
type alarm struct{ at time.Time }

// wakeBy sets the alarm for t, unless it is set for earlier.
func (a *alarm) wakeBy(t time.Time) { a.at = timeutil.Earlier(a.at, t) }

// dueOrWakeAt reports whether t has come. If not, it sets the alarm for t at the latest.
func (a *alarm) dueOrWakeAt(now, t time.Time) bool {
	if !now.Before(t) {
		return true
	}
	a.wakeBy(t)
	return false
}
