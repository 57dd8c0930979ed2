// Package setup reads a charger's settings and state when it connects and whenever it reboots,
// and keeps its measurements coming. It knows no version of OCPP.
package setup

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const (
	// settleTime is how long a charger gets to speak first, or to send what it was asked for.
	settleTime = time.Second
	// askAgainAfter is how long a charger that sends no sample on request is left alone.
	askAgainAfter = 5 * time.Minute
)

// Message is one that a charger can be asked to send.
type Message string

// The messages, spelt as in OCPP.
const (
	Boot    Message = "BootNotification"
	Status  Message = "StatusNotification"
	Samples Message = "MeterValues"
)

// TriggerTimeouts are short, since some chargers ignore a request that they do not like.
var TriggerTimeouts = rpc.Timeouts{Send: 5 * time.Second, Answer: 2 * time.Second}

// Charger is one connection, in one version of OCPP.
type Charger interface {
	station.Link

	// Keys lists the settings that this version has.
	Keys() []Key
	// ReadSettings asks for some settings, or with no keys for all.
	ReadSettings(keys []Key, t rpc.Timeouts) (Settings, error)
	// ChangeSetting reports whether the charger has stored the value.
	ChangeSetting(key Key, value string) bool
	// Trigger asks for a message, and returns an error unless the charger accepts. Connector 0 is the whole charger.
	Trigger(m Message, connector int) error
}

// Keeper looks after one connection.
type Keeper struct {
	station *station.Station
	charger Charger
	// wantBoot asks a charger that has never sent a BootNotification for one, which a back end expects first.
	wantBoot bool

	// These wake the keeper: a call was answered, a reboot was, or the back end changed what the charger measures.
	answered, booted, meteringChanged chan struct{}

	// stationWide says that the charger takes only triggers that name no connector.
	stationWide bool
	// restUntil is when a charger that refuses to send samples is next asked.
	restUntil time.Time
}

// NewKeeper returns a Keeper. With hasBackend, it sees to it that there is a BootNotification to pass on.
func NewKeeper(s *station.Station, c Charger, hasBackend bool) *Keeper {
	token := func() chan struct{} { return make(chan struct{}, 1) }
	return &Keeper{station: s, charger: c, wantBoot: hasBackend, answered: token(), booted: token(), meteringChanged: token()}
}

// Serve runs a connection in the place of any other, with answer for the charger's calls. It returns why it ended.
func (k *Keeper) Serve(conn *rpc.Conn, answer rpc.Handler) error {
	k.station.Connect(k.charger)
	var keeping sync.WaitGroup
	keeping.Go(func() { k.run(conn.Context()) })
	err := conn.Serve(func(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
		return k.afterAnswer(action, answer(ctx, action, payload))
	})
	k.station.Disconnect(k.charger)
	keeping.Wait()
	return err
}

// afterAnswer stores what a call has changed, and wakes the keeper once the answer is sent.
func (k *Keeper) afterAnswer(action string, reply rpc.Reply) rpc.Reply {
	k.station.SaveStays()
	booted, after := action == string(Boot) && !k.station.Ready(), reply.After
	reply.After = func() {
		if after != nil {
			after()
		}
		if booted {
			signal(k.booted)
		}
		signal(k.answered)
	}
	return reply
}

// MeteringChanged says that somebody else may have changed what the charger measures.
func (k *Keeper) MeteringChanged() { signal(k.meteringChanged) }

func (k *Keeper) run(ctx context.Context) {
	// A charger that has just started must have its boot answered before it is asked anything.
	select {
	case <-k.answered:
	case <-time.After(settleTime):
	case <-ctx.Done():
	}
	signal(k.booted)
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for ctx.Err() == nil {
		select {
		case <-k.booted:
			k.setUp(ctx)
		case <-k.meteringChanged:
			k.configureMetering(k.read([]Key{KeyMeasurands, KeyInterval}).Abilities())
		case <-tick.C:
			k.askForLateSamples()
		case <-ctx.Done():
		}
	}
}

func (k *Keeper) setUp(ctx context.Context) {
	epoch := k.station.Epoch()
	// A charger that has only reconnected is not read again: a slow one would be without limits for a minute.
	abilities, known := k.station.KnownAbilities()
	if !known {
		abilities = k.read(k.charger.Keys()).Abilities()
	}
	accepted := k.triggerEach(Status)
	if accepted && !waitUntil(ctx, k.station.StatusesHeard) && !k.stationWide { // It has accepted, and sends nothing.
		k.stationWide = k.charger.Trigger(Status, 0) == nil && waitUntil(ctx, k.station.StatusesHeard)
	}
	k.triggerEach(Samples)
	waitUntil(ctx, k.station.ClockSampled)
	if !k.station.SetReady(k.charger, epoch, abilities) {
		return
	}
	if !known {
		k.configureMetering(abilities)
	}
	if _, known := k.station.Nameplate(); k.wantBoot && !known {
		_ = k.charger.Trigger(Boot, 0) // The back end may do without.
	}
}

// triggerEach asks for a message about each connector, and reports whether any request was accepted.
func (k *Keeper) triggerEach(m Message) (accepted bool) {
	for _, number := range k.station.ConnectorNumbers() {
		accepted = k.trigger(m, number) || accepted
		if k.stationWide && accepted {
			break
		}
	}
	return accepted
}

// trigger asks about one connector, or else about the whole charger. Both are optional features.
func (k *Keeper) trigger(m Message, connector int) bool {
	if k.stationWide && k.charger.Trigger(m, 0) == nil || k.charger.Trigger(m, connector) == nil {
		return true
	}
	if k.stationWide || k.charger.Trigger(m, 0) != nil {
		return false
	}
	k.stationWide = true
	return true
}

// askForLateSamples serves chargers whose sample interval is long, and cannot be read or changed.
func (k *Keeper) askForLateSamples() {
	if time.Now().Before(k.restUntil) {
		return
	}
	for _, number := range k.station.TakeLateSamples() {
		if !k.trigger(Samples, number) {
			k.restUntil = time.Now().Add(askAgainAfter)
			return
		}
	}
}

// waitUntil gives a charger settleTime to make something true.
func waitUntil(ctx context.Context, holds func() bool) bool {
	for deadline := time.Now().Add(settleTime); !holds() && time.Now().Before(deadline) && ctx.Err() == nil; {
		time.Sleep(settleTime / 50)
	}
	return holds()
}

// signal leaves a token in a channel of capacity one, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
