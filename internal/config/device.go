package config

import (
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Device is how an agent reaches its charger: by exactly one of OCPP, Relayed and MQTT.
type Device struct {
	Traits device.Traits `json:"traits"`
	Rating Rating        `json:"rating"`

	OCPP *OCPP `json:"ocpp,omitempty"`
	// Relayed is a connector whose charger another agent talks to.
	Relayed *Relayed     `json:"relayed,omitempty"`
	MQTT    *MQTTCharger `json:"mqtt,omitempty"`
}

// Rating is a connector's supply.
type Rating struct {
	Phases int     `json:"phases"`
	Volts  float64 `json:"volts"`
	MaxKW  float64 `json:"maxKW"`
	// DCEfficiency is the part of its power that a DC charger passes to the car. It is 0 for any other.
	DCEfficiency float64 `json:"dcEfficiency,omitempty"`
}

// MaxA is the current of each phase at full power.
func (r Rating) MaxA() float64 { return device.RatedA(r.MaxKW, r.Phases, r.Volts) }

// Secret is the path NAME/KEY of a file in the agent's folder of secrets. It is empty where there is none.
type Secret string

// In returns the secret's file in a folder, and "" where there is no secret.
func (s Secret) In(dir string) string {
	if s == "" {
		return ""
	}
	return filepath.Join(dir, filepath.FromSlash(string(s)))
}

// OCPP is a charger that connects to the agent, whose own connector is 1.
type OCPP struct {
	Identity string `json:"identity"`
	Port     int    `json:"port"`
	// Password may be absent only with ClientCA or AllowUnauthenticated.
	Password             Secret `json:"password,omitempty"`
	AllowUnauthenticated bool   `json:"allowUnauthenticated,omitempty"`
	TLSCert              Secret `json:"tlsCert,omitempty"`
	TLSKey               Secret `json:"tlsKey,omitempty"`
	// ClientCA signs the charger's certificate, whose name is CommonName, or else Identity.
	ClientCA            Secret `json:"clientCA,omitempty"`
	CommonName          string `json:"commonName,omitempty"`
	AllowRSAKeyExchange bool   `json:"allowRSAKeyExchange,omitempty"`
	// Unit and Purpose are tried first. They are spelt as in OCPP.
	Unit    string `json:"unit,omitempty"`
	Purpose string `json:"purpose"`

	Authorize AuthorizeRule `json:"authorize"`
	IDTags    []string      `json:"idTags,omitempty"`
	StartTag  string        `json:"startTag,omitempty"`
	Backend   *OCPPBackend  `json:"backend,omitempty"`
	// Guests are the charger's other connectors.
	Guests []Guest `json:"guests,omitempty"`
}

// URL returns where the charger connects, given the host.
func (o *OCPP) URL(host string) string {
	address := url.URL{Scheme: "ws", Host: net.JoinHostPort(host, strconv.Itoa(o.Port)), Path: o.Identity}
	if o.TLSCert != "" {
		address.Scheme = "wss"
	}
	return address.String()
}

// AuthorizeRule says who may charge when no back end decides. Any other value lets nobody.
type AuthorizeRule string

// The rules that let somebody charge.
const (
	AuthorizeAll   AuthorizeRule = "All"
	AuthorizeKnown AuthorizeRule = "Known"
)

// OCPPBackend is the billing system behind the agent.
type OCPPBackend struct {
	URL                 string `json:"url"`
	Identity            string `json:"identity"`
	Password            Secret `json:"password,omitempty"`
	CA                  Secret `json:"ca,omitempty"`
	AllowVendorCommands bool   `json:"allowVendorCommands,omitempty"`
}

// Guest is a connector that another agent drives through this one.
type Guest struct {
	Connector int     `json:"connector"`
	Rating    Rating  `json:"rating"`
	Link      Relayed `json:"link"`
}

// Relayed holds the identities of two agents that share a charger, as one of them sees it.
type Relayed struct {
	Self string `json:"self"`
	Peer string `json:"peer"`
}

// DeviceBroker is a device's own MQTT broker.
type DeviceBroker struct {
	URL      string `json:"url"`
	Username string `json:"username,omitempty"`
	Password Secret `json:"password,omitempty"`
	CA       Secret `json:"ca,omitempty"`
}

// TopicField is a part of a topic's messages.
type TopicField struct {
	Topic string `json:"topic"`
	Path  string `json:"path,omitempty"`
	// Scale multiplies a number.
	Scale float64 `json:"scale,omitempty"`
	// Values are the texts for which a flag is true.
	Values []string `json:"values,omitempty"`
}

// TopicMessage is a message, or the template of one.
type TopicMessage struct {
	Topic   string `json:"topic"`
	Payload string `json:"payload"`
}

// MQTTCharger is a charger's MQTT interface, with any preset spelt out.
type MQTTCharger struct {
	// Broker is nil for the agents' own.
	Broker      *DeviceBroker `json:"broker,omitempty"`
	Set         TopicMessage  `json:"set"`
	StopPayload string        `json:"stopPayload,omitempty"`
	// Step is the template of a schedule's entry. Without it, a limit cannot expire.
	Step      string         `json:"step,omitempty"`
	KeepAlive []TopicMessage `json:"keepAlive,omitempty"`

	// LimitA is the limit that the charger was given, unless there is a Heartbeat.
	LimitA TopicField `json:"limitA"`
	// Heartbeat is for a charger that acknowledges nothing: a sign of life. If it is a counter,
	// it starts again when the charger does. LimitA is then the limit in force, which other causes may lower.
	Heartbeat *TopicField `json:"heartbeat,omitempty"`

	Plugged   TopicField   `json:"plugged"`
	CurrentA  []TopicField `json:"currentA,omitempty"`
	EnergyKWh *TopicField  `json:"energyKWh,omitempty"`
	// Clock is the charger's own time.
	Clock *TopicField `json:"clock,omitempty"`
	// RemainingKWh and Departure are what the car has told the charger.
	RemainingKWh *TopicField `json:"remainingKWh,omitempty"`
	Departure    *TopicField `json:"departure,omitempty"`
}

// MeterDevice is how an agent reads a meter: by exactly one of its fields.
type MeterDevice struct {
	Modbus *ModbusMeter `json:"modbus,omitempty"`
	MQTT   *MQTTMeter   `json:"mqtt,omitempty"`
}

// Quantities says where a meter keeps each number. T is a register or a topic.
type Quantities[T any] struct {
	PowerKW      *T  `json:"powerKW,omitempty"`
	CurrentA     []T `json:"currentA,omitempty"`
	PhasePowerKW []T `json:"phasePowerKW,omitempty"`
}

// ModbusMeter is a meter's register map, with any preset spelt out.
type ModbusMeter struct {
	Quantities[Register]

	// Address is HOST:PORT.
	Address      string `json:"address"`
	UnitID       uint8  `json:"unitID"`
	Holding      bool   `json:"holding,omitempty"`
	LowWordFirst bool   `json:"lowWordFirst,omitempty"`
}

// Register is one number in a Modbus meter.
type Register struct {
	Address uint16       `json:"address"`
	Type    RegisterType `json:"type"`
	Scale   float64      `json:"scale"`
}

// RegisterType is how a number is stored.
type RegisterType string

// The types of register.
const (
	RegisterFloat32 RegisterType = "Float32"
	RegisterInt16   RegisterType = "Int16"
	RegisterUint16  RegisterType = "Uint16"
	RegisterInt32   RegisterType = "Int32"
	RegisterUint32  RegisterType = "Uint32"
)

// MQTTMeter is a meter's topics, with any preset spelt out.
type MQTTMeter struct {
	Quantities[TopicField]

	// Broker is nil for the agents' own.
	Broker *DeviceBroker `json:"broker,omitempty"`
	Time   *TopicField   `json:"time,omitempty"`
}

// Address tells one connector from another. It is empty for a nil Device.
func (d *Device) Address() string {
	switch {
	case d == nil:
		return ""
	case d.OCPP != nil:
		address := fmt.Sprintf("ocpp %d %s", d.OCPP.Port, d.OCPP.Identity)
		for _, guest := range d.OCPP.Guests {
			address += fmt.Sprintf(" %d=%s", guest.Connector, guest.Link.Peer)
		}
		return address
	case d.Relayed != nil:
		return "relayed " + d.Relayed.Peer
	case d.MQTT.Broker != nil:
		return "mqtt " + d.MQTT.Broker.URL + " " + d.MQTT.Set.Topic
	}
	return "mqtt " + d.MQTT.Set.Topic
}

// Currents returns on how many phases the meter measures one.
func (m *MeterDevice) Currents() int {
	if m.Modbus != nil {
		return len(m.Modbus.CurrentA)
	}
	return len(m.MQTT.CurrentA)
}

// Secrets lists the files that the device's driver reads.
func (d *Device) Secrets() []Secret {
	switch {
	case d.OCPP != nil && d.OCPP.Backend != nil:
		return givenSecrets(d.OCPP.Password, d.OCPP.TLSCert, d.OCPP.TLSKey, d.OCPP.ClientCA, d.OCPP.Backend.Password, d.OCPP.Backend.CA)
	case d.OCPP != nil:
		return givenSecrets(d.OCPP.Password, d.OCPP.TLSCert, d.OCPP.TLSKey, d.OCPP.ClientCA)
	case d.MQTT != nil && d.MQTT.Broker != nil:
		return givenSecrets(d.MQTT.Broker.Password, d.MQTT.Broker.CA)
	}
	return nil
}

// Secrets lists the files that the meter's driver reads.
func (m *MeterDevice) Secrets() []Secret {
	if m.MQTT == nil || m.MQTT.Broker == nil {
		return nil
	}
	return givenSecrets(m.MQTT.Broker.Password, m.MQTT.Broker.CA)
}

func givenSecrets(secrets ...Secret) []Secret {
	return slices.DeleteFunc(secrets, func(s Secret) bool { return s == "" })
}

// Outbound is the topic on which an agent writes to its peer.
func (r Relayed) Outbound() string { return protocol.Identity(r.Self).Topic("connector", r.Peer) }

// Inbound is the topic on which it hears from its peer.
func (r Relayed) Inbound() string { return Relayed{Self: r.Peer, Peer: r.Self}.Outbound() }

// Topics lists what the device's driver reads and writes on the agents' own broker.
func (d *Device) Topics() (reads, writes []string) {
	var links []Relayed
	switch {
	case d.MQTT != nil && d.MQTT.Broker == nil:
		return d.MQTT.Topics()
	case d.Relayed != nil:
		links = append(links, *d.Relayed)
	case d.OCPP != nil:
		for _, guest := range d.OCPP.Guests {
			links = append(links, guest.Link)
		}
	}
	for _, link := range links {
		reads, writes = append(reads, link.Inbound()), append(writes, link.Outbound())
	}
	return reads, writes
}

// Topics lists what the meter's driver reads on the agents' own broker.
func (m *MeterDevice) Topics() []string {
	if m.MQTT == nil || m.MQTT.Broker != nil {
		return nil
	}
	return m.MQTT.Topics()
}

// Topics lists what an agent reads from the charger and writes to it.
func (m *MQTTCharger) Topics() (reads, writes []string) {
	writes = []string{m.Set.Topic}
	for _, k := range m.KeepAlive {
		writes = append(writes, k.Topic)
	}
	return topicsOf(m.CurrentA, &m.LimitA, &m.Plugged, m.Heartbeat, m.EnergyKWh, m.Clock, m.RemainingKWh, m.Departure), writes
}

// Topics lists what the meter publishes.
func (m *MQTTMeter) Topics() []string {
	return topicsOf(slices.Concat(m.CurrentA, m.PhasePowerKW), m.PowerKW, m.Time)
}

func topicsOf(fields []TopicField, optional ...*TopicField) []string {
	var topics []string
	for _, f := range fields {
		topics = append(topics, f.Topic)
	}
	for _, f := range optional {
		if f != nil {
			topics = append(topics, f.Topic)
		}
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}
