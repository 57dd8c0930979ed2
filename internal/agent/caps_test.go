package agent

import (
	"fmt"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
)

func TestAnOlderRetainedCapGivesWay(t *testing.T) {
	now, dates := time.Date(2026, time.June, 3, 12, 0, 0, 0, time.UTC), capDates{"cap": {}}
	for i, c := range []struct {
		age              time.Duration
		retain, outdated bool
	}{{time.Hour, true, false}, {time.Minute, true, false}, {time.Hour, true, true}, {time.Minute, true, false}, {time.Hour, false, false}} {
		payload := fmt.Appendf(nil, `{"version":1,"at":%q,"limitKW":5}`, now.Add(-c.age).Format(time.RFC3339))
		if got := dates.outdated(now, mqtt.Message{Topic: "cap", Payload: payload, Retain: c.retain}); got != c.outdated {
			t.Errorf("cap %d: outdated is %t", i, got)
		}
	}
}
