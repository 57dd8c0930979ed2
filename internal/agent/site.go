package agent

import (
	"cmp"
	"encoding/json"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// checkEvery is how often a live site does the checks that no event triggers.
const checkEvery = time.Second

// refreshEvery is the shortest time between two plans that new data cause.
const refreshEvery = 15 * time.Second

// liveSite is the core of a live charging site. It outlasts changes of config, as do its devices.
type liveSite struct {
	*site.Core
	runner *runner
	cfg    *config.Agent
	// client is for the device drivers, which publish from their own goroutines.
	client atomic.Pointer[mqtt.Client]
	bus    *driver.Bus

	charger  chargerSlot
	inverter inverterSlot
	meters   map[string]*meterSlot // by circuit
	contact  *contactSlot
	inputs   inputs
	capDates capDates
	commands recentCommands
	refusal  refusal
	saver    *saver
	recorder *recorder
	standby  standby
	checkAt  time.Time
	// refreshPending is set while a feed may have data that the core has not been given.
	refreshPending bool
	refreshAt      time.Time
	closed         bool
}

func (r *runner) prepareSite(cfg *config.Agent) (starter, error) {
	if err := solver.Check(cfg.Problem, cfg.Solver); err != nil {
		return nil, err
	}
	return func(now time.Time) (core, error) {
		s, running := r.core.(*liveSite)
		options := site.Options{Config: cfg, Incarnation: incarnation(now), ClockOffset: r.clock.Offset}
		if running && !s.closed && s.cfg.Identity() == cfg.Identity() {
			s.carryOver(&options)
		} else {
			if running {
				// The new devices may need the old ones' ports.
				s.Close()
			}
			s = &liveSite{runner: r, contact: new(contactSlot), saver: newSaver(r.options.StateDir, r.options.Logger)}
			s.recorder = newRecorder(r.options.StateDir)
			s.bus = driver.NewBus(func(m mqtt.Message) { s.client.Load().Publish(m) })
			options.Memory, options.Record = s.saver.load()
			s.standby = r.options.firstStandby(cfg, &options.Record)
		}
		r.awaitsCharger.Store(s.standby == awaitingCharger)
		return s, s.start(now, options)
	}, nil
}

func (s *liveSite) start(now time.Time, options site.Options) error {
	options.Outputs = s
	began := now
	if options.Previous == nil && s.runner.options.NewSimulated != nil && options.Config.Site.Simulated != nil {
		// Such a charger is born with its agent, so no earlier write can be on its way to it.
		began = now.Add(-safety.WriteWindow)
	}
	// A new Core may publish before it is returned.
	s.cfg = cmp.Or(s.cfg, options.Config)
	next, err := site.New(began, options)
	if err != nil {
		return err
	}
	s.Core, s.cfg, s.checkAt = next, options.Config, now
	s.client.Store(s.runner.conn.client)
	s.startRecords(now)
	s.startCharger(now)
	s.startInverter(now)
	s.startMeters()
	s.startContact()
	s.bindTopics(now)
	s.watchCapDates()
	s.passFeeds(now)
	return nil
}

// Refresh passes new data on, but not so often that a source of frequent readings keeps the site planning.
func (s *liveSite) Refresh(now time.Time) {
	s.refreshPending = now.Before(s.refreshAt)
	if !s.refreshPending {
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
func (s *liveSite) Send(neighbour int, payload []byte) {
	if !s.standsBy() {
		s.runner.conn.send(neighbour, payload)
	}
}

// Write implements site.Outputs.
func (s *liveSite) Write(schedule device.Schedule) {
	if s.standsBy() {
		return
	}
	// The record should be on the disk by the time that the charger has the schedule.
	s.runner.post(func(now time.Time) {
		if !s.closed {
			s.saver.offer(now, s.Core)
		}
	})
	if s.charger.driver != nil {
		s.charger.driver.Write(schedule)
	}
}

// PublishOtherLoad implements site.Outputs.
func (s *liveSite) PublishOtherLoad(circuit string, load messages.OtherLoad) {
	publishJSON(s.runner.conn.client, config.LoadTopic(s.cfg.Identity(), circuit), load)
}

// PublishDrawBounds implements site.Outputs.
func (s *liveSite) PublishDrawBounds(draw messages.DrawBounds) {
	if !s.standsBy() {
		publishJSON(s.runner.conn.client, config.DrawTopic(s.cfg.Identity()), draw)
	}
}

func publishJSON[T messages.OtherLoad | messages.DrawBounds | messages.Ack](client *mqtt.Client, topic string, v T) {
	// Only a reading that is not a number fails here, and is better not sent.
	if payload, err := json.Marshal(v); err == nil {
		client.Publish(mqtt.Message{Topic: topic, Payload: payload})
	}
}

func (s *liveSite) Connected() { s.recorder.present = nil }

func (s *liveSite) Tick(now time.Time) {
	s.Core.Tick(now)
	if now.Before(s.checkAt) {
		return
	}
	s.checkAt = now.Add(checkEvery)
	if s.refreshPending {
		s.Refresh(now)
	}
	connected := s.runner.conn.client.Err() == nil
	s.Watch(now, connected)
	if connected {
		s.recallCaps(now)
		s.publishContact(now)
		s.publishAcks(now)
		s.sendRecords(now)
	}
	if !s.standsBy() {
		s.saver.offer(now, s.Core)
	}
}

func (s *liveSite) Deadline() time.Time { return timeutil.Earlier(s.Core.Deadline(), s.checkAt) }

func (s *liveSite) Status(now time.Time) status.Status {
	report := s.Core.Status(now)
	s.reportRecords(now, &report)
	add := func(kind string, err error) {
		if err != nil {
			report.Conditions = append(report.Conditions, status.Condition{Type: kind, Message: err.Error()})
		}
	}
	add("DriverFailed", s.charger.err)
	add("DriverFailed", s.inverter.err)
	for _, m := range s.cfg.Site.Meters {
		if slot := s.meters[m.Circuit]; slot != nil {
			add("DriverFailed", slot.err)
		}
	}
	add("DriverFailed", s.contact.err)
	add("StandingBy", s.standby.reason())
	add("CapUnknown", s.CapError())
	add("BadRequest", s.refusal.err)
	add("BadReading", s.inputs.readingErr(now))
	add("StateLost", s.saver.lost(now))
	add("StateNotSaved", s.saver.failure())
	if offset := s.ClockOffset(); offset.Abs() > time.Second {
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
	s.stopInverter()
	s.contact.stop()
	for _, m := range s.meters {
		m.stop()
	}
	s.recorder.close()
	if s.standsBy() {
		s.saver.close(nil)
	} else {
		s.saver.close(s.Core)
	}
}
