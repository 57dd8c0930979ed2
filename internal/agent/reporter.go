package agent

import (
	"encoding/json"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
)

// reportEvery is how often the status is looked at while the state stays the same.
const reportEvery = time.Second

// reporter publishes the status when it has changed, so that an idle agent is silent.
type reporter struct {
	state     status.State
	next      time.Time
	last      status.Status
	published bool // last has been sent to the broker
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
	if err := c.client.Err(); err != nil {
		s.Conditions = append(s.Conditions, status.Condition{Type: "NoBroker", Message: err.Error()})
		if !s.State.Stopped() {
			s.State = status.Connecting
		}
	}
	if r.published && reflect.DeepEqual(s, r.last) {
		return
	}
	logChanges(o.Logger, &r.last, &s)
	r.last, r.published = s, true
	if payload, err := json.Marshal(s); err != nil {
		o.Logger.Error("the status cannot be published", "error", err)
	} else if s.State != status.Connecting {
		c.client.Publish(mqtt.Message{Topic: c.will.Topic, Payload: payload, Retain: true})
	}
	if o.OnStatus != nil {
		o.OnStatus(s)
	}
}

func logChanges(log *slog.Logger, was, now *status.Status) {
	if now.State != was.State && now.State.Stopped() {
		log.Info("stopped", "outcome", now.State, "round", now.Round, "residual", now.Residual)
	}
	for _, m := range now.Missing {
		if !slices.Contains(was.Missing, m) && now.State != status.Connecting {
			log.Warn("a neighbour "+string(m.Reason), "neighbour", m.Name)
		}
	}
	for _, c := range now.Conditions {
		// The MQTT client logs its own troubles.
		if c.Type != "NoBroker" && !slices.ContainsFunc(was.Conditions, func(old status.Condition) bool { return old.Type == c.Type }) {
			log.Warn(c.Message, "condition", c.Type)
		}
	}
}
