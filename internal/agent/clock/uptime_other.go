//go:build !linux

package clock

import "time"

var started = time.Now()

// Uptime returns the time since the program started.
func Uptime() time.Duration { return time.Since(started) }
