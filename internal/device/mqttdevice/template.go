package mqttdevice

import (
	"math"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// render writes the message that sets steps, whose first has no time. A charger that cannot follow a schedule gets that one alone.
func render(c *config.MQTTCharger, rating config.Rating, steps []device.Step, chargerNow time.Time) []byte {
	fill := func(template string, limitA float64, from time.Time) string {
		return strings.NewReplacer(
			"${limitA}", strconv.FormatFloat(limitA, 'f', -1, 64),
			"${limitMilliA}", whole(limitA*1000),
			"${limitW}", whole(limitA*float64(rating.Phases)*rating.Volts),
			"${from}", from.UTC().Format("2006-01-02T15:04:05.000Z"),
			"${fromUnix}", strconv.FormatInt(from.Unix(), 10),
		).Replace(template)
	}
	switch {
	case c.Step != "":
		entries := []string{fill(c.Step, steps[0].LimitA, chargerNow.Add(-time.Hour))}
		for _, step := range steps[1:] {
			entries = append(entries, fill(c.Step, step.LimitA, step.From))
		}
		return []byte(strings.ReplaceAll(c.Set.Payload, "${steps}", strings.Join(entries, ",")))
	case steps[0].LimitA == 0 && c.StopPayload != "":
		return []byte(c.StopPayload)
	}
	return []byte(fill(c.Set.Payload, steps[0].LimitA, chargerNow))
}

func whole(v float64) string { return strconv.FormatFloat(math.Floor(v+1e-6), 'f', 0, 64) }
