package agent

import (
	"encoding/json"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// reportEvery is how often the status is looked at while the state stays the same.
	reportEvery = time.Second
	// countersEvery is how often a status is published in which only the traffic's counters have moved.
	countersEvery = 30 * time.Second
)

// reporter publishes the status when it has changed, so that an idle agent is silent.
type reporter struct {
	state status.State
	next  time.Time
	grace grace
	// last is the latest status. But for its counters it is at the broker, if published is set.
	last      status.Status
	published bool
	// publishedTraffic is what the status had that was published at publishedAt.
	publishedTraffic status.Traffic
	publishedAt      time.Time
}

// configured says that a config has begun to run.
func (r *reporter) configured(now time.Time) {
	r.grace.begin(now)
	r.reportNow()
}

// connected makes the status go out again: the broker may have lost it, or published the will.
func (r *reporter) connected() { r.published, r.next = false, time.Time{} }

// reportNow has the status looked at now.
func (r *reporter) reportNow() { r.next = time.Time{} }

func (r *reporter) due(now time.Time, state status.State) bool {
	changed := state != r.state
	r.state = state
	return changed || !now.Before(r.next)
}

func (r *reporter) report(now time.Time, s status.Status, c *connection, o *Options) {
	r.next = now.Add(reportEvery)
	if o.OnAlive != nil {
		o.OnAlive()
	}
	s.Traffic.Sent, s.Traffic.SentBytes = c.sent, c.sentBytes
	switch err := c.client.Err(); {
	case errors.Is(err, mqtt.ErrConnecting):
		s.State = status.Connecting
	case err != nil:
		s.Conditions = append(s.Conditions, status.Condition{Type: "NoBroker", Message: err.Error()})
		if !s.State.Stopped() {
			s.State = status.Connecting
		}
	}
	r.grace.withhold(now, &s, &r.last)
	changed := !r.published || !reflect.DeepEqual(s, r.last)
	if r.mustPublish(now, s) {
		r.published, r.publishedTraffic, r.publishedAt = true, s.Traffic, now
		if payload, err := json.Marshal(s); err != nil {
			o.Logger.Error("the status cannot be published", "error", err)
		} else if s.State != status.Connecting {
			c.client.Publish(mqtt.Message{Topic: c.will.Topic, Payload: payload, Retain: true})
		}
	}
	if !changed {
		return
	}
	r.logChanges(now, o.Logger, &s)
	r.last = s
	if o.OnStatus != nil {
		o.OnStatus(s)
	}
}

func (r *reporter) mustPublish(now time.Time, s status.Status) bool {
	if !r.published || (s.Traffic != r.publishedTraffic && now.Sub(r.publishedAt) >= countersEvery) {
		return true
	}
	s.Traffic = r.last.Traffic
	return !reflect.DeepEqual(s, r.last)
}

func (r *reporter) logChanges(now time.Time, log *slog.Logger, s *status.Status) {
	was := &r.last
	if s.State != was.State && s.State.Stopped() {
		log.Info("stopped", "outcome", s.State, "round", s.Round, "residual", s.Residual)
	}
	for _, m := range s.Missing {
		switch {
		case slices.Contains(was.Missing, m), s.State == status.Connecting:
		case r.grace.excuses(now, m):
			log.Info("waiting for a neighbour", "neighbour", m.Name)
		default:
			log.Warn("a neighbour "+string(m.Reason), "neighbour", m.Name)
		}
	}
	for _, c := range s.Conditions {
		// The MQTT client logs its own troubles.
		if c.Type != "NoBroker" && !was.Has(c.Type) {
			log.Warn(c.Message, "condition", c.Type)
		}
	}
}
