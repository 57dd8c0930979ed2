//go:build !linux

package steady

import "time"

var started = time.Now()

// Uptime returns the time since the program started.
func Uptime() time.Duration { return time.Since(started) }
