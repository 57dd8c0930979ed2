// Package driver makes the charger, inverter or meter that a config describes.
package driver

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/modbus"
	"gamenet.dev/gamenet/internal/device/mqttdevice"
	"gamenet.dev/gamenet/internal/device/ocpp"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/device/relay"
	"gamenet.dev/gamenet/internal/mqtt"
)

var errNoBus = errors.New("the device has no broker of its own, and there is no agents' broker")

// Bus shares the agent's connection to its broker with drivers.
type Bus = mqttdevice.Bus

// NewBus returns a Bus that sends with publish, which must not block.
func NewBus(publish func(mqtt.Message)) *Bus { return mqttdevice.NewBus(publish) }

// Env is what a driver needs of its agent.
type Env struct {
	// Bus must carry the topics that the device's config lists. It may be nil if that lists none.
	Bus *Bus
	// ClientID begins the id of a connection to a device's own broker.
	ClientID   string
	SecretsDir string
	// StateDir is this agent's alone. Without it nothing is kept, and an OCPP back end is refused.
	StateDir string
	// Moved says that the agent has had another disk, which may yet be given to Inherit.
	Moved bool
	// ListenHost is the address that OCPP chargers connect to. Empty means every interface.
	ListenHost string
	// Ports lets the agents of one process share an OCPP port. It may be nil.
	Ports *ocpp.Ports
	// Logger may be nil.
	Logger *slog.Logger
}

func (e Env) logger() *slog.Logger {
	if e.Logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return e.Logger
}

// NewCharger returns a device's driver, which may be run once.
func NewCharger(d *config.Device, env Env) (device.Charger, error) {
	if reads, _ := d.Topics(); len(reads) > 0 && env.Bus == nil {
		return nil, errNoBus
	}
	switch {
	case d.OCPP != nil:
		server, err := ocpp.New(ocpp.Options{
			Config: *d.OCPP, Rating: d.Rating,
			ListenHost: env.ListenHost, Ports: env.Ports, SecretsDir: env.SecretsDir, StateDir: env.StateDir, Moved: env.Moved, Logger: env.logger(),
		})
		if err != nil {
			return nil, err
		}
		return &OCPP{server: server, guests: d.OCPP.Guests, bus: env.Bus}, nil
	case d.Relayed != nil:
		return relay.NewGuest(env.Bus.Open(d.Relayed.Inbound()), d.Relayed.Outbound()), nil
	case d.MQTT != nil:
		var stateFile string
		if env.StateDir != "" {
			stateFile = filepath.Join(env.StateDir, "mqtt-charger.state")
		}
		reads, _ := d.MQTT.Topics()
		return mqttdevice.NewCharger(*d.MQTT, d.Rating, env.dial(d.MQTT.Broker, reads), stateFile, env.logger()), nil
	}
	return nil, errors.New("the device is of no kind that this program knows")
}

// Inherit gives a charger's driver, which may be nil, the messages for a billing system that are in the state folder of an earlier disk.
func Inherit(charger device.Charger, state fileset.Set) error {
	var server *ocpp.Server
	if c, ok := charger.(*OCPP); ok {
		server = c.server
	}
	return server.Inherit(state)
}

// NewInverter returns the driver of a solar plant or a battery, which may be run once.
func NewInverter(c *config.Inverter, env Env) (device.Inverter, error) {
	switch reads, _ := c.Topics(); {
	case len(reads) > 0 && env.Bus == nil:
		return nil, errNoBus
	case c.SunSpec != nil:
		return modbus.NewInverter(*c, env.logger()), nil
	case c.MQTT != nil:
		reads, _ := c.MQTT.Topics()
		return mqttdevice.NewInverter(*c, env.dial(c.MQTT.Broker, reads)), nil
	}
	return nil, errors.New("the inverter is of no kind that this program knows")
}

// NewMeter returns a meter's driver, which may be run once.
func NewMeter(m config.MeterDevice, env Env) (device.Meter, error) {
	switch {
	case len(m.Topics()) > 0 && env.Bus == nil:
		return nil, errNoBus
	case m.Modbus != nil:
		return modbus.Meter{Config: *m.Modbus, Logger: env.logger()}, nil
	case m.MQTT != nil:
		return mqttdevice.Meter{Config: *m.MQTT, Dial: env.dial(m.MQTT.Broker, m.MQTT.Topics()), Logger: env.logger()}, nil
	}
	return nil, errors.New("the meter is of no kind that this program knows")
}

// NewContact returns a contact's driver, which may be run once.
func NewContact(d *config.ContactDevice, env Env) (device.Contact, error) {
	switch {
	case len(d.Topics()) > 0 && env.Bus == nil:
		return nil, errNoBus
	case d.Modbus != nil:
		return modbus.Contact{Config: *d.Modbus, Logger: env.logger()}, nil
	case d.MQTT != nil:
		return mqttdevice.Contact{Config: *d.MQTT, Dial: env.dial(d.MQTT.Broker, []string{d.MQTT.Field.Topic}), Logger: env.logger()}, nil
	}
	return nil, errors.New("the contact is of no kind that this program knows")
}

func (e Env) dial(broker *config.DeviceBroker, reads []string) mqttdevice.Dial {
	if broker == nil {
		line := e.Bus.Open(reads...) // Now, so that no retained message comes before it.
		return func() (mqttdevice.Line, error) { return line, nil }
	}
	return func() (mqttdevice.Line, error) {
		return mqtt.Connect(mqtt.Options{
			Brokers:  []string{broker.URL},
			ClientID: e.ClientID + "-" + rand.Text()[:8], // An agent may have several devices on one broker.
			Username: broker.Username, PasswordFile: broker.Password.In(e.SecretsDir),
			TLS:           mqtt.TLS{CAFile: broker.CA.In(e.SecretsDir)},
			Subscriptions: reads, MaxPayloadBytes: mqttdevice.MaxPayloadBytes, InboxSize: 256,
			Logger: e.logger(),
		})
	}
}

// OCPP drives connector 1 of a station, and relays its other connectors to their agents.
type OCPP struct {
	server *ocpp.Server
	guests []config.Guest
	bus    *Bus
}

// Write implements device.Charger.
func (c *OCPP) Write(s device.Schedule) { c.Station().Connector(1).Write(s) }

// Command implements device.Commander.
func (c *OCPP) Command(ctx context.Context, command device.Command) error {
	return c.Station().Connector(1).Command(ctx, command)
}

// Run implements device.Charger.
func (c *OCPP) Run(ctx context.Context, o device.Observer) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return c.server.Run(ctx) })
	group.Go(func() error { return c.Station().Connector(1).Run(ctx, o) })
	for _, guest := range c.guests {
		group.Go(func() error {
			return relay.Serve(ctx, c.Station().Connector(guest.Connector), c.bus.Open(guest.Link.Inbound()), guest.Link.Outbound())
		})
	}
	return group.Wait()
}

// Station returns the charger's state, which has more than a device.Status holds.
func (c *OCPP) Station() *station.Station { return c.server.Station() }
