package messages_test

import (
	"math"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/site/messages"
)

func TestACapIsNeverLiftedByMistake(t *testing.T) {
	for payload, want := range map[string]float64{
		`{"version":1,"limitKW":7.56}`: 7.56, `{"version":1,"limitKW":0}`: 0, `{"version":1,"lifted":true}`: math.Inf(1),
	} {
		if got, err := messages.ParseCap([]byte(payload)); err != nil || got.KW() != want {
			t.Errorf("%s: got %+v, %v", payload, got, err)
		}
	}
	for _, payload := range []string{
		``, `null`, `{}`, `{"version":1}`, `{"version":1,"limitKW":null}`, `{"version":1,"limit":5}`, `{"version":2,"lifted":true}`,
		`{"version":1,"lifted":true,"heartbeatSeconds":60}`, `{"version":1,"lifted":true,"at":"2025-06-03T09:00:00Z","heartbeatSeconds":0}`,
		`{"version":1,"lifted":true,"at":"2025-06-03T09:00:00Z","durationSeconds":60}`,
		`{"version":1,"limitKW":5,"at":"2025-06-03T09:00:00Z","durationSeconds":99999999999}`,
		`{"version":1,"lifted":true}{"version":1,"limitKW":5}`,
		`{"version":1,"limitKW":-1}`, `{"version":1,"limitKW":5,"lifted":true}`, `{"version":1,"lifted":true}` + strings.Repeat(" ", 5000),
	} {
		if got, err := messages.ParseCap([]byte(payload)); err == nil {
			t.Errorf("%.40s: got %+v", payload, got)
		}
	}
}

func TestABadRequestNamesItsFault(t *testing.T) {
	for payload, want := range map[string]string{
		`{"version":1,"energyKWh":5}`:                              `"at"`,
		`{"version":1,"at":"2025-06-03T09:00:00Z","energyKWh":-5}`: `"energyKWh" is -5`,
		`{"version":1,"at":"2025-06-03T09:00:00Z","energy":5}`:     `"energy"`,
		`{"at":"2025-06-03T09:00:00Z"}`:                            `"version" is 0`,
	} {
		if _, err := messages.ParseRequest([]byte(payload)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", payload, err, want)
		}
	}
}
