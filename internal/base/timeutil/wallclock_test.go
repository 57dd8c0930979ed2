package timeutil

import (
	"testing"
	"time"
)

// Lord Howe changes by half an hour, São Paulo did at midnight, and Dublin's rules run backwards.
func TestClockAgreesWithPackageTime(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Europe/Dublin", "UTC+5:30"} {
		zone, err := LoadZone(name)
		if err != nil {
			t.Fatal(err)
		}
		const step = 1800
		from := time.Date(2018, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
		clock, shown := In(zone), map[Reading][]int64{}
		for unix := from; unix < from+365*Day; unix += step {
			_, offset := time.Unix(unix, 0).In(zone).Zone()
			reading := Reading(unix + int64(offset))
			shown[reading] = append(shown[reading], unix)
			if clock.Read(unix) != reading {
				t.Fatalf("%s shows %v, want %v", name, clock.Read(unix), reading)
			}
		}
		for r := Reading(from + Day); r < Reading(from+364*Day); r += step {
			first, last, exists := clock.Instants(r)
			if want := shown[r]; exists != (want != nil) || exists && (first != want[0] || last != want[len(want)-1]) {
				t.Fatalf("%s shows %v at %d to %d (%v), want %v", name, r, first, last, exists, want)
			}
		}
	}
}

func TestLoadZone(t *testing.T) {
	for name, want := range map[string]int{"utc": 0, "UTC+10": 36000, "-03:30": -12600, "GMT+0100": 3600, "Etc/GMT-10": 36000, Fixed(-12600).String(): -12600} {
		zone, err := LoadZone(name)
		if err != nil {
			t.Fatal(err)
		}
		if _, got := time.Unix(0, 0).In(zone).Zone(); got != want {
			t.Errorf("%s is %d s east, want %d", name, got, want)
		}
	}
	for _, name := range []string{"", "Local", "UTC+15", "Berlin", "../zone"} {
		if _, err := LoadZone(name); err == nil {
			t.Errorf("%q was taken for a zone", name)
		}
	}
}
