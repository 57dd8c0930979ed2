package modbus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/sunspec"
)

const (
	// A write begins within startWithin of the call, and all its requests end within writeWithin of that.
	startWithin = 4 * time.Second
	writeWithin = 3 * time.Second
	// confirmWithin is how long a device may take to show what was written.
	confirmWithin = 4 * time.Second
	// rescanEvery is how often a device with a problem is scanned again. One that sleeps may lack points that it has when awake.
	rescanEvery = 5 * time.Second
)

var (
	errLate    = errors.New("the set point could not be sent in time")
	errOffline = errors.New("the inverter is not connected")
)

// WithSunSpec connects to an inverter, finds its models, and calls use.
func WithSunSpec(ctx context.Context, c config.Inverter, use func(*sunspec.Device) error) error {
	return connect(ctx, c, func(_ *conn, d *sunspec.Device) error { return use(d) })
}

func connect(ctx context.Context, c config.Inverter, use func(*conn, *sunspec.Device) error) error {
	line, err := dial(ctx, c.SunSpec)
	if err != nil {
		return err
	}
	defer line.socket.Close()
	defer context.AfterFunc(ctx, func() { _ = line.socket.Close() })()
	d, err := sunspec.Scan(line, c)
	if err != nil {
		return err
	}
	return use(line, d)
}

type write struct {
	device.SetPoint
	at time.Time
}

// Inverter is a device.Inverter that speaks SunSpec.
type Inverter struct {
	config  config.Inverter
	log     *slog.Logger
	pending atomic.Pointer[write]
	wake    chan struct{}
}

// NewInverter returns the driver of an inverter whose config has SunSpec.
func NewInverter(c config.Inverter, log *slog.Logger) *Inverter {
	return &Inverter{config: c, log: log, wake: make(chan struct{}, 1)}
}

// Write implements device.Inverter.
func (i *Inverter) Write(s device.SetPoint) {
	i.pending.Store(&write{s, time.Now()})
	select {
	case i.wake <- struct{}{}:
	default:
	}
}

// Run implements device.Inverter. Each connection scans the models anew: a restart may have moved them.
func (i *Inverter) Run(ctx context.Context, o device.InverterObserver) error {
	s := &inverterSession{Inverter: i, observer: o}
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	for {
		err := connect(ctx, i.config, func(line *conn, d *sunspec.Device) error {
			s.line, s.device, s.scannedAt = line, d, time.Now()
			return s.serve(ctx, tick.C)
		})
		if ctx.Err() != nil {
			return nil
		}
		s.disconnected(err)
		select {
		case <-ctx.Done():
			return nil
		case <-tick.C:
		}
	}
}

// inverterSession is the state of a running Inverter.
type inverterSession struct {
	*Inverter
	observer  device.InverterObserver
	line      *conn
	device    *sunspec.Device
	scannedAt time.Time
	resets    uint64
	failing   bool

	// last is the latest set point, until it fails or is lost. order is how it was written, at sentAt.
	last      *device.SetPoint
	order     sunspec.Order
	sentAt    time.Time
	confirmed bool
	// timed is true while the device's timer is to end the order.
	timed bool
}

func (s *inverterSession) serve(ctx context.Context, tick <-chan time.Time) error {
	for err := s.poll(); ; {
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
			err = s.poll()
		case <-s.wake:
			if w := s.pending.Swap(nil); w != nil {
				err = s.write(w)
			}
		}
	}
}

func (s *inverterSession) poll() error {
	began := time.Now()
	state, err := s.device.Measure()
	if err == nil {
		err = s.check()
	}
	if err != nil {
		return err
	}
	status := device.InverterStatus{Online: true, Resets: s.resets, StateOfCharge: state.StateOfCharge, Problem: cmp.Or(state.Problem, s.order.Problem)}
	if state.OutputKW != nil {
		status.Output = &device.Output{At: began, KW: *state.OutputKW}
	}
	if err := s.device.CheckControl(); err != nil && !s.config.Traits.MeasuredOnly {
		status.Problem = err.Error()
	}
	s.failing = false
	s.observer.Status(status)
	if status.Problem != "" && time.Since(s.scannedAt) >= rescanEvery {
		return s.rescan()
	}
	return nil
}

func (s *inverterSession) rescan() error {
	found, err := sunspec.Scan(s.line, s.config)
	if err != nil {
		return err
	}
	if found.Controls != s.device.Controls {
		s.fail(errors.New("the inverter's controls have changed"))
		s.order = sunspec.Order{}
	}
	s.device, s.scannedAt = found, time.Now()
	return nil
}

// write returns an error only if the connection must end.
func (s *inverterSession) write(w *write) error {
	s.last, s.confirmed = &w.SetPoint, false
	switch {
	case s.config.Traits.MeasuredOnly:
		s.fail(device.ErrMeasuredOnly)
	case s.device.CheckControl() != nil:
		s.fail(s.device.CheckControl())
	case time.Since(w.at) > startWithin:
		s.fail(errLate)
	default:
		return s.send()
	}
	return nil
}

func (s *inverterSession) send() error {
	s.sentAt = time.Now()
	s.line.writeBy = s.sentAt.Add(writeWithin)
	outputKW, seconds := s.last.Timed(s.line.writeBy)
	order, err := s.device.Set(outputKW, s.last.FallbackKW, seconds)
	s.line.writeBy = time.Time{}
	s.order, s.timed = order, seconds > 0
	switch {
	case errors.Is(err, sunspec.ErrRefused):
		s.fail(err)
		return nil
	case err != nil:
		return err
	}
	return s.check()
}

// check compares the device with the last set point.
func (s *inverterSession) check() error {
	if s.last == nil {
		return nil
	}
	// Some devices start their timer again with every request, so it would never end while they are polled.
	if s.timed && s.confirmed && !time.Now().Before(s.last.Until) {
		return s.send()
	}
	difference, err := s.device.Differs(s.order)
	switch {
	case err != nil:
		return err
	case difference == "" && !s.confirmed:
		s.confirmed = true
		s.observer.Written(s.last.ID, nil)
	case difference != "" && (s.confirmed || time.Since(s.sentAt) > confirmWithin):
		s.fail(fmt.Errorf("the device has not taken the set point: %s", difference))
	}
	return nil
}

// fail forgets the last set point. It answers one that has had no answer, and counts the loss of any other as a reset.
func (s *inverterSession) fail(err error) {
	switch {
	case s.last == nil:
	case s.confirmed:
		s.resets++
	default:
		s.observer.Written(s.last.ID, err)
	}
	s.last, s.confirmed = nil, false
}

func (s *inverterSession) disconnected(err error) {
	s.fail(err)
	if w := s.pending.Swap(nil); w != nil {
		s.observer.Written(w.ID, errOffline)
	}
	if !s.failing {
		s.failing = true
		s.log.Warn("cannot read the inverter; retrying", "inverter", s.config.SunSpec.Address, "error", err)
	}
	s.observer.Status(device.InverterStatus{Resets: s.resets, Problem: fmt.Sprintf("the inverter at %s cannot be read: %v", s.config.SunSpec.Address, err)})
}
