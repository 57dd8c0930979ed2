package agent

import (
	"encoding/json"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/device/skew"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// choresEvery is how often a live site looks at what is not driven by events.
const choresEvery = time.Second

// refreshEvery is the shortest time between two plans that new data cause.
const refreshEvery = 15 * time.Second

// liveSite is the core of a live charging site. It outlasts changes of config, as do its devices.
type liveSite struct {
	*site.Core
	runner *runner
	cfg    *config.Agent
	// client is for the drivers, which publish from their own goroutines.
	client atomic.Pointer[mqtt.Client]
	bus    *driver.Bus

	charger  chargerSlot
	meters   map[string]*meterSlot // by circuit
	inputs   inputs
	saver    *saver
	choresAt time.Time
	// writtenOffset is how far the system's clock was ahead when the schedule was written.
	writtenOffset time.Duration
	// unplanned is set while a feed may have data that the core has not been given.
	unplanned bool
	refreshAt time.Time
	closed    bool
}

func (r *runner) prepareSite(cfg *config.Agent) (starter, error) {
	if err := solver.Check(cfg.Problem, cfg.Solver); err != nil {
		return nil, err
	}
	return func(now time.Time) (core, error) {
		s, running := r.core.(*liveSite)
		options := site.Options{Config: cfg, Incarnation: incarnation(now)}
		if running && !s.closed && s.cfg.Identity() == cfg.Identity() {
			options.Previous = s.Core
		} else {
			if running {
				// The new devices may need the old ones' ports.
				s.Close()
			}
			s = &liveSite{runner: r, saver: newSaver(r.options.StateDir, r.options.Logger)}
			s.bus = driver.NewBus(func(m mqtt.Message) { s.client.Load().Publish(m) })
			options.Memory = s.saver.load()
		}
		return s, s.start(now, options)
	}, nil
}

func (s *liveSite) start(now time.Time, options site.Options) error {
	options.Outputs = s
	next, err := site.New(now, options)
	if err != nil {
		return err
	}
	s.Core, s.cfg, s.choresAt = next, options.Config, now
	s.client.Store(s.runner.wire.client)
	s.startCharger(now)
	s.startMeters()
	s.route(now)
	s.passFeeds(now)
	return nil
}

// Refresh passes new data on, but not so often that a source of frequent readings keeps the site planning.
func (s *liveSite) Refresh(now time.Time) {
	if s.unplanned = now.Before(s.refreshAt); !s.unplanned {
		s.refreshAt = now.Add(refreshEvery)
		s.passFeeds(now)
	}
}

func (s *liveSite) passFeeds(now time.Time) {
	for _, f := range s.cfg.Feeds {
		s.Series(now, f.Name, s.runner.feeds.Data(f.Name))
	}
}

// Send implements site.Outputs.
func (s *liveSite) Send(neighbour int, payload []byte) { s.runner.wire.send(neighbour, payload) }

// Write implements site.Outputs. A charger may or may not have followed a jump of the system's clock,
// so the schedule is made safe on both.
func (s *liveSite) Write(schedule device.Schedule) {
	if s.writtenOffset = s.runner.clock.Offset(); s.writtenOffset != 0 {
		now := schedule.Steps[0].From
		schedule.Steps = skew.Restate(schedule.Steps, now, s.writtenOffset)
		schedule.Steps[0].From = now.Add(s.writtenOffset)
	}
	if s.charger.driver != nil {
		s.charger.driver.Write(schedule)
	}
}

// PublishLoad implements site.Outputs.
func (s *liveSite) PublishLoad(circuit string, load messages.OtherLoad) {
	publishJSON(s.runner.wire.client, config.LoadTopic(s.cfg.Identity(), circuit), load)
}

// PublishDraw implements site.Outputs.
func (s *liveSite) PublishDraw(draw messages.DrawBounds) {
	publishJSON(s.runner.wire.client, config.DrawTopic(s.cfg.Identity()), draw)
}

func publishJSON[T messages.OtherLoad | messages.DrawBounds](client *mqtt.Client, topic string, v T) {
	// Only a reading that is not a number fails here, and that is rightly silence.
	if payload, err := json.Marshal(v); err == nil {
		client.Publish(mqtt.Message{Topic: topic, Payload: payload})
	}
}

func (s *liveSite) Connected() {}

func (s *liveSite) Tick(now time.Time) {
	s.Core.Tick(now)
	if now.Before(s.choresAt) {
		return
	}
	s.choresAt = now.Add(choresEvery)
	if s.unplanned {
		s.Refresh(now)
	}
	if offset := s.runner.clock.Offset(); (offset - s.writtenOffset).Abs() > time.Second {
		// A charger that follows the system's clock back would step down late.
		s.writtenOffset = offset
		s.Rewrite(now)
	}
	s.watchBroker(now)
	s.saver.offer(now, s.Core)
}

func (s *liveSite) Deadline() time.Time { return timeutil.Earlier(s.Core.Deadline(), s.choresAt) }

func (s *liveSite) Status(now time.Time) status.Status {
	report := s.Core.Status(now)
	add := func(kind string, err error) {
		if err != nil {
			report.Conditions = append(report.Conditions, status.Condition{Type: kind, Message: err.Error()})
		}
	}
	add("DriverFailed", s.charger.err)
	for _, m := range s.cfg.Site.Meters {
		if slot := s.meters[m.Circuit]; slot != nil {
			add("DriverFailed", slot.err)
		}
	}
	add("CapUnknown", s.inputs.capTrouble)
	add("BadRequest", s.inputs.requestTrouble)
	add("BadReading", s.inputs.readingTrouble(now))
	add("StateLost", s.saver.lost(now))
	add("StateNotSaved", s.saver.failure())
	if offset := s.runner.clock.Offset(); offset.Abs() > time.Second {
		report.Conditions = append(report.Conditions, status.Condition{
			Type: "ClockJumped", Message: "the system's clock has jumped by " + offset.Round(time.Second).String() + "; the agent keeps its own time until that has lasted",
		})
	}
	return report
}

// Close leaves the charger's schedule alone: it runs out by itself, and a restart pauses no car.
func (s *liveSite) Close() {
	if s.closed {
		return
	}
	s.closed = true
	s.charger.stop()
	for _, m := range s.meters {
		m.stop()
	}
	s.saver.close(s.Core)
}
