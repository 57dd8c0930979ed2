package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

// Uptime returns the time since boot. Unlike Go's monotonic clock, it counts time spent suspended.
func Uptime() time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_BOOTTIME, &now); err != nil {
		panic("steady: the kernel has no boot-time clock: " + err.Error())
	}
	return time.Duration(now.Nano())
}
