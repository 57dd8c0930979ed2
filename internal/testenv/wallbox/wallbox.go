// Package wallbox is a made-up OCPP charge point for tests, with the faults that real
// ones have shown. It shares no code with the driver, and leaves the protocol to other libraries.
package wallbox

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"
)

const redialAfter = 100 * time.Millisecond

// Options describe a wallbox. By default it is a sound three-phase one of 16 A.
type Options struct {
	// URL is the central system's, without the identity.
	URL, Identity, Password string
	TLS                     *tls.Config
	Dial                    Dial
	// V201 makes it speak OCPP 2.0.1 in the place of 1.6J. Its methods still give calls as those of 1.6J.
	V201 bool

	Connectors, Phases int
	MaxA               float64
	// DCEfficiency, if above 0, makes it a DC charger with a battery of 400 V. Its limits in watts are at the outlet.
	DCEfficiency float64
	// Settings are set over the usual ones.
	Settings map[string]string
	// Units is Current, Power, or both with a comma.
	Units      string
	MaxPeriods int
	// SampleEvery is how often a transaction is metered. Zero leaves it to Sample.
	SampleEvery time.Duration
	// Beat is how often it looks for something to do. The default is 10 ms.
	Beat time.Duration
	// Profiles are left over from an earlier central system.
	Profiles []Profile

	ClockOffset             time.Duration
	Rejects                 func(Profile) bool
	DefaultsFromNextSession bool
	IgnoresMaxProfile       bool
	// Disobeys makes cars draw what they like, whatever the limit.
	Disobeys   bool
	NoTriggers bool
	// EndsAtZero makes it end a transaction under a limit of 0, with this reason.
	EndsAtZero core.Reason
	// ErasesOnReject makes it lose a profile whose replacement it rejects.
	ErasesOnReject bool
	// ReloadsBelow is the lowest stack level whose profiles it loses in a reboot.
	ReloadsBelow int
	// AvailableFirst makes it report an empty connector before the end of its transaction.
	AvailableFirst bool
	// Measure changes each sample, given the current that the site supplies on each phase.
	Measure func(value *types.MeterValue, drawA float64)
	// Intercept stands between the wallbox and each call. It returns Silence for no answer, which only Raw can give.
	Intercept func(call Call, usual func() json.RawMessage) json.RawMessage
}

// Silence is the answer that is never sent.
var Silence = json.RawMessage{}

// Call is a request, in either direction.
type Call struct {
	Action  string
	Payload json.RawMessage
}

// Wallbox keeps connecting until the test ends. It holds transaction messages until they are answered.
type Wallbox struct {
	Options

	mu         sync.Mutex
	connectors []connector // from 0, which is the wallbox itself
	profiles   []Profile
	settings   map[string]string
	queue      []outgoing
	mustBoot   bool
	// dark is true from a reboot until the central system has heard of it. No current flows meanwhile.
	dark bool
	// hangUp ends the present connection.
	hangUp  bool
	lastRun time.Time

	received, delivered, failed []Call
	violations                  []string
	writes, connects            int
}

type connector struct {
	status          core.ChargePointStatus
	carA            *float64 // what the car would draw
	transaction     *transaction
	startedAt       time.Time
	sampledAt       time.Time
	profilesAtStart []Profile
	registerWh      float64
}

type transaction struct{ id int }

// outgoing makes its request when it is sent, since a transaction's id may be unknown until then.
type outgoing struct {
	action   string
	request  func() json.RawMessage
	answered func(json.RawMessage)
}

// Start switches a wallbox on. The test fails if the central system breaks OCPP.
func Start(tb testing.TB, o Options) *Wallbox {
	tb.Helper()
	o.setDefaults()
	w := &Wallbox{Options: o, connectors: make([]connector, o.Connectors+1), profiles: o.Profiles, mustBoot: true, lastRun: time.Now()}
	w.settings = map[string]string{
		"SupportedFeatureProfiles":                "Core,SmartCharging,RemoteTrigger",
		"NumberOfConnectors":                      strconv.Itoa(o.Connectors),
		"ChargeProfileMaxStackLevel":              strconv.Itoa(MaxStackLevel),
		"ChargingScheduleAllowedChargingRateUnit": o.Units,
		"ChargingScheduleMaxPeriods":              strconv.Itoa(o.MaxPeriods),
		"MeterValuesSampledData":                  "Energy.Active.Import.Register",
		"MeterValueSampleInterval":                "300",
	}
	maps.Copy(w.settings, o.Settings)
	connect := func() (Wire, error) { return o.Dial(o, w) }
	if o.V201 {
		v := &v201{box: w, running: map[int]int{}}
		connect = func() (Wire, error) {
			wire, err := o.Dial(o, v)
			return wire201{wire, v}, err
		}
	}
	for number := range w.connectors {
		w.connectors[number].registerWh = 16_000_000
		w.setStatus(number, core.ChargePointStatusAvailable)
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(redialAfter) {
			w.locked(w.charge)
			if wire, err := connect(); err == nil {
				w.talk(ctx, wire)
			}
		}
	})
	tb.Cleanup(func() {
		stop()
		running.Wait()
		for _, violation := range w.violations {
			tb.Errorf("wallbox %s: %s", o.Identity, violation)
		}
	})
	return w
}

func (w *Wallbox) locked(f func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f()
}

func read[T any](w *Wallbox, f func() T) (value T) {
	w.locked(func() { value = f() })
	return value
}

func (w *Wallbox) talk(ctx context.Context, wire Wire) {
	defer wire.Close()
	defer context.AfterFunc(ctx, wire.Close)()
	w.locked(func() { w.connects, w.hangUp = w.connects+1, false })
	for !read(w, func() bool { return w.hangUp }) {
		if !w.sendNext(wire) {
			select {
			case <-wire.Done():
				return
			case <-time.After(w.Beat):
			}
		}
	}
}

func (w *Wallbox) sendNext(wire Wire) bool {
	var next Call
	w.locked(func() {
		if w.charge(); w.mustBoot {
			next = Call{"BootNotification", encode(core.NewBootNotificationRequest("Made-up box", "gamenet tests"))}
		} else if len(w.queue) > 0 {
			next = Call{w.queue[0].action, w.queue[0].request()}
		}
	})
	if next.Action == "" {
		return false
	}
	answer, err := wire.Call(next.Action, next.Payload)
	if err != nil {
		w.locked(func() { w.failed = append(w.failed, next) })
		return false
	}
	w.locked(func() {
		w.delivered = append(w.delivered, next)
		if next.Action == "BootNotification" {
			w.mustBoot, w.dark = w.hangUp, w.dark && w.hangUp
			return
		}
		sent := w.queue[0]
		w.queue = w.queue[1:]
		if sent.answered != nil {
			sent.answered(answer)
		}
	})
	return true
}

func (w *Wallbox) send(action string, payload json.RawMessage, answered func(json.RawMessage)) {
	w.queue = append(w.queue, outgoing{action, func() json.RawMessage { return payload }, answered})
}

func (w *Wallbox) now() *types.DateTime { return types.NewDateTime(time.Now().Add(w.ClockOffset)) }

func (w *Wallbox) drawA(number int) float64 {
	c := w.connectors[number]
	switch limitA := w.limitA(number, time.Now()); {
	case c.transaction == nil || c.status == core.ChargePointStatusFaulted:
		return 0
	case w.Disobeys:
		return *c.carA
	case limitA < 6:
		return 0
	default:
		return min(limitA, *c.carA)
	}
}

// charge moves the connectors on to the present.
func (w *Wallbox) charge() {
	hours := time.Since(w.lastRun).Hours()
	w.lastRun = time.Now()
	for number := range w.connectors {
		c := &w.connectors[number]
		if c.transaction == nil || c.status == core.ChargePointStatusFaulted {
			continue
		}
		drawA, status := w.drawA(number), core.ChargePointStatusCharging
		c.registerWh += drawA * volts * float64(w.Phases) * hours
		if drawA == 0 && w.EndsAtZero != "" && c.transaction.id != 0 {
			w.stop(number, w.EndsAtZero)
			w.setStatus(number, core.ChargePointStatusFinishing)
			continue
		}
		if drawA == 0 {
			status = core.ChargePointStatusSuspendedEVSE
		}
		if status != c.status {
			w.setStatus(number, status)
		}
		if w.SampleEvery > 0 && time.Since(c.sampledAt) >= w.SampleEvery {
			w.sample(number)
		}
	}
}

func (w *Wallbox) setStatus(number int, status core.ChargePointStatus) {
	w.connectors[number].status = status
	request := core.NewStatusNotificationRequest(number, core.NoError, status)
	request.Timestamp = w.now()
	if status == core.ChargePointStatusFaulted {
		request.ErrorCode = core.GroundFailure
	}
	w.send("StatusNotification", encode(request), nil)
}

func (w *Wallbox) sample(number int) {
	c := &w.connectors[number]
	c.sampledAt = time.Now()
	value := types.MeterValue{Timestamp: w.now(), SampledValue: []types.SampledValue{{Value: fmt.Sprintf("%.3f", c.registerWh)}}}
	for phase := range w.Phases {
		value.SampledValue = append(value.SampledValue, types.SampledValue{
			Value: fmt.Sprint(w.drawA(number)), Measurand: types.MeasurandCurrentImport, Phase: types.Phase(fmt.Sprint("L", phase+1)), Unit: types.UnitOfMeasureA,
		})
	}
	if w.DCEfficiency > 0 {
		watts := w.drawA(number) * volts * float64(w.Phases) * w.DCEfficiency
		value.SampledValue = append(value.SampledValue[:1],
			types.SampledValue{Value: fmt.Sprint(watts / batteryVolts), Measurand: types.MeasurandCurrentImport, Location: types.LocationOutlet},
			types.SampledValue{Value: fmt.Sprint(watts), Measurand: types.MeasurandPowerActiveImport, Location: types.LocationOutlet})
	}
	if w.Measure != nil {
		w.Measure(&value, w.drawA(number))
	}
	t := c.transaction
	w.queue = append(w.queue, outgoing{action: "MeterValues", request: func() json.RawMessage {
		request := core.NewMeterValuesRequest(number, []types.MeterValue{value})
		if t != nil {
			request.TransactionId = &t.id
		}
		return encode(request)
	}})
}

func (w *Wallbox) start(number int, tag string) {
	c, t := &w.connectors[number], new(transaction)
	c.transaction, c.startedAt, c.profilesAtStart = t, w.now().Time, w.profiles
	w.send("StartTransaction", encode(core.NewStartTransactionRequest(number, tag, int(c.registerWh), w.now())), func(answer json.RawMessage) {
		started := decode[core.StartTransactionConfirmation](answer)
		t.id = started.TransactionId
		if started.IdTagInfo.Status != types.AuthorizationStatusAccepted && c.transaction == t {
			w.stop(number, core.ReasonDeAuthorized)
			w.setStatus(number, core.ChargePointStatusFinishing)
		}
	})
}

// forget ends a transaction without a word.
func (w *Wallbox) forget(number int) {
	w.connectors[number].transaction = nil
	w.profiles = w.without(func(p Profile) bool {
		return p.Connector == number && p.ChargingProfilePurpose == types.ChargingProfilePurposeTxProfile
	})
}

func (w *Wallbox) stop(number int, reason core.Reason) {
	c := w.connectors[number]
	if c.transaction == nil {
		return
	}
	w.forget(number)
	at := w.now()
	w.queue = append(w.queue, outgoing{action: "StopTransaction", request: func() json.RawMessage {
		request := core.NewStopTransactionRequest(int(c.registerWh), at, c.transaction.id)
		request.Reason = reason
		return encode(request)
	}})
}

// Plug connects a car that would draw carA. With a tag, it starts a transaction at once.
func (w *Wallbox) Plug(number int, carA float64, tag string) {
	w.locked(func() {
		w.connectors[number].carA = &carA
		if w.setStatus(number, core.ChargePointStatusPreparing); tag != "" {
			w.start(number, tag)
		}
	})
}

// Unplug takes the car away.
func (w *Wallbox) Unplug(number int) {
	w.locked(func() {
		if w.AvailableFirst {
			w.setStatus(number, core.ChargePointStatusAvailable)
		}
		w.stop(number, core.ReasonEVDisconnected)
		w.connectors[number].carA = nil
		if !w.AvailableFirst {
			w.setStatus(number, core.ChargePointStatusAvailable)
		}
	})
}

// Stop ends a transaction at the wallbox, and leaves the car plugged in.
func (w *Wallbox) Stop(number int, reason core.Reason) {
	w.locked(func() {
		w.stop(number, reason)
		w.setStatus(number, core.ChargePointStatusFinishing)
	})
}

// SetClock changes ClockOffset.
func (w *Wallbox) SetClock(offset time.Duration) { w.locked(func() { w.ClockOffset = offset }) }

// Report sets a connector's status. Faulted is a ground failure, which stops the current.
func (w *Wallbox) Report(number int, status core.ChargePointStatus) {
	w.locked(func() { w.setStatus(number, status) })
}

// Say sends any call in the wallbox's own version, and delivers the answer.
func (w *Wallbox) Say(action, payload string) <-chan json.RawMessage {
	answer := make(chan json.RawMessage, 1)
	w.locked(func() { w.send(action, json.RawMessage(payload), func(a json.RawMessage) { answer <- a }) })
	return answer
}

// RegisterWh is a connector's energy register.
func (w *Wallbox) RegisterWh(number int) float64 {
	return read(w, func() float64 { return w.connectors[number].registerWh })
}

// Authorize presents a card, and delivers the central system's verdict.
func (w *Wallbox) Authorize(tag string) <-chan string {
	verdict := make(chan string, 1)
	w.locked(func() {
		w.send("Authorize", encode(core.NewAuthorizationRequest(tag)), func(answer json.RawMessage) {
			verdict <- string(decode[core.AuthorizeConfirmation](answer).IdTagInfo.Status)
		})
	})
	return verdict
}

// Sample sets a connector's energy register, and sends its meter values.
func (w *Wallbox) Sample(number int, registerKWh float64) {
	w.locked(func() {
		w.connectors[number].registerWh = registerKWh * 1000
		w.sample(number)
	})
}

// Aftermath is what a reboot does to an open transaction.
type Aftermath int

// What chargers do with an open transaction when they reboot.
const (
	Continues Aftermath = iota
	Stops
	Forgets
)

// Reboot cuts the power for a moment. Every profile from the level ReloadsBelow up is lost.
func (w *Wallbox) Reboot(aftermath Aftermath) {
	w.locked(func() {
		w.hangUp, w.mustBoot, w.dark = true, true, true
		w.profiles = w.without(func(p Profile) bool { return p.StackLevel >= w.ReloadsBelow })
		for number := range w.connectors {
			c := &w.connectors[number]
			if c.transaction != nil && aftermath != Continues {
				if aftermath == Stops {
					w.stop(number, core.ReasonPowerLoss)
				}
				w.forget(number)
				c.status = core.ChargePointStatusPreparing
			}
			w.setStatus(number, c.status)
		}
	})
}

// LimitA is the limit that the profiles now held set at a time.
func (w *Wallbox) LimitA(number int, at time.Time) float64 {
	return read(w, func() float64 { return w.limitA(number, at) })
}

// Allowance is LimitA, and whether any profile applies.
func (w *Wallbox) Allowance(number int, at time.Time) (limitA float64, limited bool) {
	limitA = read(w, func() float64 { return w.stackedA(number, at) })
	return min(limitA, w.MaxA), !math.IsInf(limitA, 1)
}

// DrawA is the current in each of a connector's phases.
func (w *Wallbox) DrawA(number int) float64 {
	return read(w, func() float64 { return w.drawA(number) })
}

// Held returns the profiles in the wallbox.
func (w *Wallbox) Held() []Profile { return read(w, func() []Profile { return w.profiles }) }

// Writes counts the profiles accepted.
func (w *Wallbox) Writes() int { return read(w, func() int { return w.writes }) }

// Connects counts the connections made.
func (w *Wallbox) Connects() int { return read(w, func() int { return w.connects }) }

// Setting returns a configuration key's value.
func (w *Wallbox) Setting(key string) string {
	return read(w, func() string { return w.settings[key] })
}

// Idle reports whether everything that the wallbox had to say has been answered.
func (w *Wallbox) Idle() bool {
	return read(w, func() bool { return len(w.queue) == 0 && !w.mustBoot })
}

// Received returns the central system's calls with any of the actions.
func (w *Wallbox) Received(actions ...string) []Call {
	return read(w, func() []Call { return Only(w.received, actions...) })
}

// Delivered returns the wallbox's answered calls with any of the actions.
func (w *Wallbox) Delivered(actions ...string) []Call {
	return read(w, func() []Call { return Only(w.delivered, actions...) })
}

// Failed returns the wallbox's calls with any of the actions that got an error, or no answer.
func (w *Wallbox) Failed(actions ...string) []Call {
	return read(w, func() []Call { return Only(w.failed, actions...) })
}

// Only returns the calls with any of the actions.
func Only(calls []Call, actions ...string) []Call {
	return slices.DeleteFunc(slices.Clone(calls), func(c Call) bool { return !slices.Contains(actions, c.Action) })
}
