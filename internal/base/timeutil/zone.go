package timeutil

import (
	"fmt"
	"regexp"
	"strconv"
	"time"
	_ "time/tzdata" // Edge devices and scratch images have no zone database.
)

var fixedOffset = regexp.MustCompile(`^(?i:UTC|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?)?$`)

// LoadZone returns the zone with an IANA name, or with a fixed offset such as UTC+10 or -03:30.
// It refuses "Local", which would differ between the machines of one site.
func LoadZone(name string) (*time.Location, error) {
	if m := fixedOffset.FindStringSubmatch(name); m != nil && name != "" {
		if m[1] == "" {
			return time.UTC, nil
		}
		hours, _ := strconv.Atoi(m[2])
		minutes, _ := strconv.Atoi(m[3])
		if seconds := hours*3600 + minutes*60; hours <= 14 {
			if m[1] == "-" {
				seconds = -seconds
			}
			return time.FixedZone(name, seconds), nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %q: use a name such as Europe/Berlin, or an offset such as UTC+10", name)
	}
	return zone, nil
}

// Fixed returns the zone that is always the given seconds east of UTC, under a name that LoadZone takes.
func Fixed(seconds int) *time.Location {
	return time.FixedZone(time.Unix(0, 0).In(time.FixedZone("", seconds)).Format("UTC-07:00"), seconds)
}
