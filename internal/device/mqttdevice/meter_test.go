package mqttdevice

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
)

// FuzzMeter feeds a readingBuilder a meter's messages, a line each.
func FuzzMeter(f *testing.F) {
	f.Add("p {\"kW\":2,\"at\":1767268800}\ni [9,8,7]\np {\"kW\":-3,\"at\":\"2026-01-01T12:00:02Z\"}\ni [13,0,0]")
	f.Add("*p {\"kW\":2,\"at\":1}\ni [1e999,null]\np {\"kW\":\"NaN\",\"at\":-1}\np {\ni")
	c := config.MQTTMeter{Time: new(field("p", "at")), Quantities: config.Quantities[config.TopicField]{
		PowerKW:      new(field("p", "kW")),
		CurrentA:     []config.TopicField{field("i", "0"), field("i", "1"), field("i", "2")},
		PhasePowerKW: []config.TopicField{field("p", "kW")},
	}}
	f.Fuzz(func(t *testing.T, lines string) {
		g := readingBuilder{config: c, topics: len(c.Topics()), fresh: map[string]arrival{}}
		now, lastAt := noon, time.Time{}
		for line := range strings.SplitSeq(lines, "\n") {
			m := message(line)
			if !slices.Contains(c.Topics(), m.Topic) {
				continue
			}
			now = now.Add(time.Second)
			r, _ := g.add(m, now)
			if r == nil {
				continue
			}
			if _, err := json.Marshal(r); err != nil || m.Retain || r.PowerKW == nil || r.CurrentA == nil || r.At.After(now) || !r.At.After(lastAt) {
				t.Fatalf("at %v, %q gives %+v after one of %v: %v", now, line, r, lastAt, err)
			}
			lastAt = r.At
		}
	})
}
