package cli

import (
	"testing"
	"time"
)

func TestADepartureKeepsItsLocalTimeAcrossAClockChange(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	spring, autumn := time.Date(2025, 3, 29, 22, 0, 0, 0, berlin), time.Date(2025, 10, 25, 22, 0, 0, 0, berlin)
	for _, test := range []struct {
		now  time.Time
		text string
		want time.Duration
	}{
		{spring, "07:00", 8 * time.Hour}, {autumn, "07:00", 10 * time.Hour}, {autumn, "23:30", 90 * time.Minute},
		{autumn, "3h", 3 * time.Hour}, {autumn, "2025-10-26T07:00", 10 * time.Hour}, {autumn, "2025-10-26T07:00:00Z", 11 * time.Hour},
		{autumn, "2025-10-24", 0}, {autumn, "-1h", 0}, {autumn, "soon", 0},
	} {
		got, err := parseNext("--departure", test.text, test.now)
		if (err != nil) != (test.want == 0) || (err == nil && got.Sub(test.now) != test.want) {
			t.Errorf("%q at %s: got %s, %v", test.text, test.now, got, err)
		}
	}
}
