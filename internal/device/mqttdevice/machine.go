package mqttdevice

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
	"gamenet.dev/gamenet/internal/device/skew"
	"gamenet.dev/gamenet/internal/mqtt"
)

const (
	// silentAfter is three of OpenEVSE's reporting intervals.
	silentAfter    = 95 * time.Second
	sendWithin     = 4 * time.Second
	confirmWithin  = 10 * time.Second
	keepAliveEvery = 2 * time.Second
	// For a charger that acknowledges nothing, a heartbeat confirms a write that was sent at least inFlight
	// earlier. The write may still have been dropped, so it is repeated every repeatEvery.
	inFlight    = 500 * time.Millisecond
	repeatEvery = 10 * time.Second
	// followWithin is how long a charger may take to report a step of its schedule.
	followWithin = 5 * time.Second
	// currentFor is how long one phase's current is taken to hold while only the others' are reported.
	currentFor = 35 * time.Second
	roundingA  = 0.1
	chargingA  = 1
)

var (
	errLate       = errors.New("the limit could not be sent in time")
	errSuperseded = errors.New("a later write took its place")
)

type write struct {
	schedule device.Schedule
	at       time.Time
}

// session is one car's stay. The zero value is no car.
type session struct {
	Name      string         `json:"name"`
	Energy    measure.Energy `json:"energy"`
	NeedKWh   *float64       `json:"needKWh,omitempty"`
	Departure time.Time      `json:"departure,omitzero"`
}

// machine is a charger's driver without its I/O.
type machine struct {
	config  *config.MQTTCharger
	rating  config.Rating
	publish func(mqtt.Message)
	written func(id uint64, err error)

	heardAt, keptAliveAt time.Time
	clock                skew.Clock
	resets               uint64
	session              session
	// final is the last status of a session that has ended, until it has been reported.
	final     *device.Status
	draw      *device.Draw
	currentA  device.Amps
	currentAt [len(device.Amps{})]time.Time

	// last is the latest write, until it fails. It was last sent at sentAt, with sentA as the limit then due.
	last      *write
	confirmed bool
	sentAt    time.Time
	sentA     float64
	// reportedA and heartbeat are the latest from the charger.
	reportedA *float64
	heartbeat float64
}

func (m *machine) write(w write, now time.Time) {
	m.fail(errSuperseded)
	if !m.followsSchedule() {
		w.schedule.Steps = []device.Step{{LimitA: w.schedule.LimitAt(now)}}
	}
	m.last = &w
	m.sendInTime(now)
}

func (m *machine) sendInTime(now time.Time) {
	if now.Sub(m.last.at) > sendWithin {
		m.fail(errLate)
		return
	}
	m.send(now)
}

func (m *machine) followsSchedule() bool { return m.config.Step != "" }

// fail forgets the last write, and answers it if it has had no answer.
func (m *machine) fail(err error) {
	if m.last != nil && !m.confirmed {
		m.written(m.last.schedule.ID, err)
	}
	m.last, m.confirmed = nil, false
}

// send never retains: a broker would hand the limit to a charger that connects hours later.
func (m *machine) send(now time.Time) {
	offset := m.clock.Offset()
	steps := skew.Restate(m.last.schedule.Steps, now, offset)
	m.sentAt, m.sentA = now, steps[0].LimitA
	m.publish(mqtt.Message{Topic: m.config.Set.Topic, Payload: render(m.config, m.rating, steps, now.Add(min(offset, 0)))})
}

func (m *machine) tick(now time.Time) {
	if now.Sub(m.keptAliveAt) >= keepAliveEvery {
		m.keptAliveAt = now
		for _, k := range m.config.KeepAlive {
			m.publish(mqtt.Message{Topic: k.Topic, Payload: []byte(k.Payload)})
		}
	}
	switch {
	case m.last == nil:
	case !m.confirmed && now.Sub(m.sentAt) > confirmWithin:
		m.fail(fmt.Errorf("the charger did not report a limit of %g A on %s", m.sentA, m.config.LimitA.Topic))
	case m.confirmed && m.config.Heartbeat != nil && now.Sub(m.sentAt) >= repeatEvery:
		m.send(now)
	}
}

// withNumber calls handle with a field's number, if the message has it.
func withNumber(f *config.TopicField, message mqtt.Message, handle func(float64)) {
	if f != nil && f.Topic == message.Topic {
		if value, err := number(*f, message.Payload); err == nil {
			handle(value)
		}
	}
}

func (m *machine) receive(message mqtt.Message, now time.Time) {
	c := m.config
	if message.Topic == c.Plugged.Topic {
		if value, err := text(c.Plugged, message.Payload); err == nil {
			plugged := slices.ContainsFunc(c.Plugged.Values, func(yes string) bool { return strings.EqualFold(yes, value) })
			if !plugged && m.session.Name != "" && !message.Retain { // The same message may have the last reading.
				m.countEnergy(message, now)
				m.final = new(m.status(now))
			}
			m.setPlugged(plugged, now)
		}
	}
	if message.Topic == c.LimitA.Topic && m.confirmed && m.showsLimitLost(message.Payload, now) {
		m.onLimitLost(now)
	}
	// A retained message may be all that is heard of a car or a reboot. It is no sign of life, and no proof of a limit.
	if message.Retain {
		return
	}
	if m.confirmed && !m.online(now) { // It may have restarted meanwhile.
		m.send(now)
	}
	m.heardAt = now
	if message.Topic == c.LimitA.Topic {
		m.onLimit(message.Payload)
	}
	if c.Heartbeat != nil && message.Topic == c.Heartbeat.Topic {
		count, _ := number(*c.Heartbeat, message.Payload) // An older EVerest sends {}, which counts as 0.
		m.onHeartbeat(count, now)
	}
	if c.Clock != nil && message.Topic == c.Clock.Topic {
		if stamp, err := timestamp(*c.Clock, message.Payload); err == nil && m.clock.Observe(stamp, now) && m.confirmed {
			m.send(now)
		}
	}
	m.measure(message, now)
}

func (m *machine) setPlugged(plugged bool, now time.Time) {
	if !plugged {
		m.session = session{}
	} else if m.session.Name == "" {
		m.session.Name = now.UTC().Format(time.RFC3339Nano)
	}
}

func (m *machine) measure(message mqtt.Message, now time.Time) {
	c := m.config
	for phase, at := range m.currentAt {
		if now.Sub(at) > currentFor { // Too high a draw would hide other load from a meter of the total.
			m.currentA[phase] = 0
		}
	}
	for phase := range min(len(c.CurrentA), len(m.currentA)) {
		withNumber(&c.CurrentA[phase], message, func(amps float64) {
			if amps > 4*m.rating.MaxA() {
				return
			}
			m.currentA[phase], m.currentAt[phase] = max(amps, 0), now
			m.draw = &device.Draw{At: now, CurrentA: m.currentA}
			if amps >= device.MinimumA-chargingA { // The car plugged in while the agent was not listening.
				m.setPlugged(true, now)
			}
		})
	}
	if m.session.Name == "" {
		return
	}
	m.countEnergy(message, now)
	withNumber(c.RemainingKWh, message, func(kWh float64) {
		// The car counts down in coarse steps, and each new need makes the site plan again.
		if need := m.session.Energy.KWh + kWh; kWh > 0 && kWh < 2000 && (m.session.NeedKWh == nil || math.Abs(need-*m.session.NeedKWh) >= 1) {
			m.session.NeedKWh = &need
		}
	})
	if c.Departure != nil && message.Topic == c.Departure.Topic {
		if t, err := timestamp(*c.Departure, message.Payload); err == nil {
			m.session.Departure = t.Add(-m.clock.Offset())
		}
	}
}

func (m *machine) countEnergy(message mqtt.Message, now time.Time) {
	withNumber(m.config.EnergyKWh, message, func(kWh float64) { m.session.Energy.Add(measure.Reading{KWh: kWh, At: now}, m.rating.MaxKW) })
}

func (m *machine) acknowledges() bool { return m.config.Heartbeat == nil }

func (m *machine) onLimit(payload []byte) {
	amps, err := number(m.config.LimitA, payload)
	if err != nil {
		m.reportedA = nil
		return
	}
	m.reportedA = &amps
	if m.last != nil && !m.confirmed && m.acknowledges() && math.Abs(amps-m.sentA) <= roundingA {
		m.confirm()
	}
}

// showsLimitLost reports whether a message on the limit's topic says that the last write is not in force.
func (m *machine) showsLimitLost(payload []byte, now time.Time) bool {
	amps, err := number(m.config.LimitA, payload)
	if err != nil {
		return m.acknowledges()
	}
	s := m.last.schedule
	return amps > max(s.LimitAt(now.Add(-followWithin)), s.LimitAt(now.Add(followWithin)))+roundingA
}

func (m *machine) onHeartbeat(count float64, now time.Time) {
	restarted, skipped := count < m.heartbeat, count > m.heartbeat+1
	m.heartbeat = count
	switch {
	case restarted:
		m.reportedA = nil
		m.onLimitLost(now)
	case m.last == nil || m.confirmed:
	case skipped: // The line was down, so the write may never have left.
		m.sendInTime(now)
	case now.Sub(m.sentAt) >= inFlight && m.reportedA != nil && *m.reportedA <= m.sentA+roundingA:
		m.confirm()
	}
}

func (m *machine) confirm() {
	m.confirmed = true
	m.written(m.last.schedule.ID, nil)
}

// onLimitLost counts a reset, which makes the safety layer write again. Until then it resends the last limit once.
func (m *machine) onLimitLost(now time.Time) {
	m.resets++
	if m.confirmed {
		m.send(now)
	}
	m.fail(errors.New("the charger restarted"))
}

func (m *machine) online(now time.Time) bool {
	return !m.heardAt.IsZero() && now.Sub(m.heardAt) < silentAfter
}

func (m *machine) status(now time.Time) device.Status {
	s := device.Status{
		Online: m.online(now), Resets: m.resets,
		Session: m.session.Name, DeliveredKWh: m.session.Energy.KWh, Meter: m.session.Energy.Register(),
		NeedKWh: m.session.NeedKWh, Departure: m.session.Departure,
	}
	if s.Online {
		s.Draw = m.draw
	}
	return s
}
