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

// renderSetPoint fills in an inverter's template. Every number is rounded towards 0.
func renderSetPoint(template string, maxKW, outputKW, fallbackKW float64, seconds int) []byte {
	pairs := []string{"${seconds}", strconv.Itoa(seconds)}
	for name, kW := range map[string]float64{"output": outputKW, "charge": -outputKW, "fallback": fallbackKW} {
		pairs = append(pairs,
			"${"+name+"KW}", strconv.FormatFloat(towardsZero(kW*1000)/1000, 'f', -1, 64),
			"${"+name+"W}", whole(towardsZero(kW*1000)),
			"${"+name+"Percent}", whole(towardsZero(100*kW/maxKW)),
		)
	}
	return []byte(strings.NewReplacer(pairs...).Replace(template))
}

// towardsZero never returns the -0 that would print as such.
func towardsZero(v float64) float64 { return float64(int64(v + math.Copysign(1e-6, v))) }
