package mqttdevice

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
	"gamenet.dev/gamenet/internal/mqtt"
)

// maxAhead is how far in the future a meter's timestamp may lie. Beyond it, one bad stamp would outrank all later ones.
const maxAhead = time.Minute

// Meter is a device.Meter. It reports once each of its topics has had a new message.
type Meter struct {
	Config config.MQTTMeter
	Dial   Dial
	Logger *slog.Logger
}

// Run implements device.Meter.
func (m Meter) Run(ctx context.Context, report func(device.Reading)) error {
	line, err := m.Dial()
	if err != nil {
		return err
	}
	defer line.Close()
	g := readingBuilder{config: m.Config, topics: len(m.Config.Topics()), fresh: map[string]arrival{}}
	errorLog := rate.Sometimes{First: 1, Interval: time.Minute}
	for {
		select {
		case <-ctx.Done():
			return nil
		case message := <-line.Inbox():
			if r, err := g.add(message, time.Now()); err != nil {
				errorLog.Do(func() { m.Logger.Warn("cannot read the meter", "error", err) })
			} else if r != nil {
				report(*r)
			}
		}
	}
}

type arrival struct {
	payload []byte
	at      time.Time
}

// readingBuilder puts a meter's messages together.
type readingBuilder struct {
	config    config.MQTTMeter
	topics    int
	fresh     map[string]arrival
	lastStamp time.Time
}

// add returns a reading if the message completes one. The reading is as old as its oldest part.
func (g *readingBuilder) add(m mqtt.Message, now time.Time) (*device.Reading, error) {
	if m.Retain { // The meter may have died a week ago.
		return nil, nil
	}
	g.fresh[m.Topic] = (arrival{m.Payload, now})
	if len(g.fresh) < g.topics {
		return nil, nil
	}
	defer clear(g.fresh)
	at := now
	for _, part := range g.fresh {
		if part.at.Before(at) {
			at = part.at
		}
	}
	if f := g.config.Time; f != nil {
		stamp, err := timestamp(*f, g.fresh[f.Topic].payload)
		switch {
		case err != nil:
			return nil, err
		case stamp.Sub(now) > maxAhead:
			return nil, errors.New("its timestamp is in the future")
		case !stamp.After(g.lastStamp):
			return nil, errors.New("its timestamp does not advance")
		case stamp.Before(at):
			at = stamp
		}
		g.lastStamp = stamp
	}
	r, err := measure.Of(g.config.Quantities, at, func(f config.TopicField) (float64, error) { return number(f, g.fresh[f.Topic].payload) })
	if err != nil {
		return nil, err
	}
	return &r, nil
}
