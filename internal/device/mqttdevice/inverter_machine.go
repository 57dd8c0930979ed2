package mqttdevice

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
)

const (
	// outputFor and chargeFor are how long a measurement counts. Some devices send only the changes of their state of charge, so that does not age at rest.
	outputFor = 35 * time.Second
	chargeFor = 15 * time.Minute
	// arriveWithin is allowed for a set point to reach the device and start its timer.
	arriveWithin = 2 * time.Second
	// setPointSlack is the part of full power by which a set point may be rounded, as to a whole per cent.
	setPointSlack = 0.01
)

type setPointWrite struct {
	device.SetPoint
	at time.Time
}

// inverterMachine is an inverter's driver without its I/O.
type inverterMachine struct {
	config  *config.Inverter
	publish func(mqtt.Message)
	written func(id uint64, err error)

	keptAliveAt, chargeAt, outputAt time.Time
	output                          *device.Output
	charge, shownKW                 *float64
	outputErr, chargeErr            error
	resets                          uint64

	// last is the latest write, until it fails or is lost. It was sent at sentAt, as sentKW.
	last      *device.SetPoint
	confirmed bool
	sentAt    time.Time
	sentKW    float64
}

// write never retains: a broker would hand the set point to a device that connects hours later.
func (m *inverterMachine) write(w setPointWrite, now time.Time) {
	m.last, m.confirmed = &w.SetPoint, false
	switch {
	case m.config.Traits.MeasuredOnly:
		m.fail(device.ErrMeasuredOnly)
	case now.Sub(w.at) > sendWithin:
		m.fail(errors.New("the set point could not be sent in time"))
	default:
		outputKW, seconds := w.Timed(now.Add(arriveWithin))
		m.sentAt, m.sentKW = now, outputKW
		set := m.config.MQTT.Set
		m.publish(mqtt.Message{Topic: set.Topic, Payload: renderSetPoint(set.Payload, m.config.MaxKW, outputKW, w.FallbackKW, seconds)})
	}
}

// fail forgets the last set point. It answers one that has had no answer, and counts the loss of any other as a reset.
func (m *inverterMachine) fail(err error) {
	switch {
	case m.last == nil:
	case m.confirmed:
		m.resets++
	default:
		m.written(m.last.ID, err)
	}
	m.last, m.confirmed = nil, false
}

func (m *inverterMachine) tick(now time.Time) {
	if k := m.config.MQTT.KeepAlive; k != nil && now.Sub(m.keptAliveAt) >= keepAliveEvery {
		m.keptAliveAt = now
		m.publish(mqtt.Message{Topic: k.Topic, Payload: []byte(k.Payload)})
	}
	// A device that has been silent may have restarted.
	if m.last != nil && now.Sub(m.sentAt) > confirmWithin && (!m.confirmed || !m.online(now)) {
		m.fail(fmt.Errorf("the device did not report a set point of %g kW on %s", m.sentKW, m.config.MQTT.SetPointKW.Topic))
	}
}

func (m *inverterMachine) receive(message mqtt.Message, now time.Time) {
	c := m.config.MQTT
	if f := c.SetPointKW; f != nil && message.Topic == f.Topic {
		m.onSetPoint(message)
	}
	// A retained message is of unknown age, and no sign of life. But the last change of a state of charge is all that a battery at rest may give.
	if message.Topic == c.OutputKW.Topic && !message.Retain {
		m.onOutput(message.Payload, now)
	}
	if f := c.ChargePercent; f != nil && message.Topic == f.Topic && (!message.Retain || m.chargeAt.IsZero()) {
		m.onCharge(message.Payload, now)
	}
}

func (m *inverterMachine) onSetPoint(message mqtt.Message) {
	kW, err := number(*m.config.MQTT.SetPointKW, message.Payload)
	m.shownKW = nil
	if err == nil {
		m.shownKW = &kW
	}
	switch holds := err == nil && math.Abs(kW-m.sentKW) <= setPointSlack*m.config.MaxKW; {
	case m.last == nil:
	case m.confirmed && !holds:
		m.fail(nil)
	case !m.confirmed && holds && !message.Retain:
		m.confirmed = true
		m.written(m.last.ID, nil)
	}
}

func (m *inverterMachine) onOutput(payload []byte, now time.Time) {
	f := m.config.MQTT.OutputKW
	kW, err := number(f, payload)
	if err == nil && !m.config.Plausible(kW) {
		err = fmt.Errorf("%s says %.4g kW, and maxKW is %g: check the scale", f.Topic, kW, m.config.MaxKW)
	}
	if err == nil && math.Abs(kW) <= setPointSlack*m.config.MaxKW && m.online(now) && now.Sub(m.chargeAt) < chargeFor {
		m.chargeAt = timeutil.Earlier(now, m.chargeAt.Add(now.Sub(m.outputAt)))
	}
	m.output, m.outputAt, m.outputErr = nil, now, err
	if err == nil {
		m.output = &device.Output{At: now, KW: kW}
	}
}

func (m *inverterMachine) onCharge(payload []byte, now time.Time) {
	f := *m.config.MQTT.ChargePercent
	percent, err := number(f, payload)
	if err == nil && (percent < 0 || percent > 100) {
		err = fmt.Errorf("%s says %.4g%%: check the scale", f.Topic, percent)
	}
	m.charge, m.chargeAt, m.chargeErr = nil, now, err
	if err == nil {
		m.charge = new(percent / 100)
	}
}

func (m *inverterMachine) online(now time.Time) bool {
	return !m.outputAt.IsZero() && now.Sub(m.outputAt) < outputFor
}

func (m *inverterMachine) status(now time.Time) device.InverterStatus {
	s := device.InverterStatus{Online: m.online(now), Resets: m.resets}
	if !s.Online {
		return s
	}
	s.Output = m.output
	if now.Sub(m.chargeAt) < chargeFor {
		s.StateOfCharge = m.charge
	}
	if err := cmp.Or(m.outputErr, m.chargeErr); err != nil {
		s.Problem = err.Error()
	}
	return s
}
