package config

import (
	"errors"
	"slices"
)

// Contact says who reads the grid operator's contact. Each reader publishes what it means on its own CapTopic.
type Contact struct {
	Readers []string `json:"readers"`
	// Device is given only to the readers.
	Device *ContactDevice `json:"device,omitempty"`
}

// ContactDevice is how an agent reads the contact: by exactly one of Modbus and MQTT.
type ContactDevice struct {
	CapsWhenOpen   bool           `json:"capsWhenOpen,omitempty"`
	TimeoutSeconds int            `json:"timeoutSeconds"`
	Modbus         *ModbusContact `json:"modbus,omitempty"`
	MQTT           *MQTTContact   `json:"mqtt,omitempty"`
}

// ModbusContact is a bit or a register that is 1 while the contact is closed.
type ModbusContact struct {
	// Address is HOST:PORT.
	Address string      `json:"address"`
	UnitID  uint8       `json:"unitID"`
	Table   ModbusTable `json:"table"`
	Input   uint16      `json:"input"`
}

// ModbusTable is one of a Modbus device's four.
type ModbusTable string

// The tables of a Modbus device.
const (
	ModbusDiscreteInputs   ModbusTable = "DiscreteInput"
	ModbusCoils            ModbusTable = "Coil"
	ModbusInputRegisters   ModbusTable = "Input"
	ModbusHoldingRegisters ModbusTable = "Holding"
)

// MQTTContact is a field of a topic's messages, and the texts of its two states.
type MQTTContact struct {
	// Broker is nil for the agents' own.
	Broker *DeviceBroker `json:"broker,omitempty"`
	Field  TopicField    `json:"field"`
	Closed []string      `json:"closed"`
	Open   []string      `json:"open"`
}

// ContactDevice returns nil unless this agent reads the contact.
func (s *Site) ContactDevice() *ContactDevice {
	if s.Contact == nil {
		return nil
	}
	return s.Contact.Device
}

// CapSenders names the clients and the agents whose caps count.
func (s *Site) CapSenders() []string {
	if s.Contact == nil {
		return s.GridOperators
	}
	return slices.Concat(s.GridOperators, s.Contact.Readers)
}

// Topics lists what the contact's driver reads on the agents' own broker. A nil device reads nothing.
func (d *ContactDevice) Topics() []string {
	if d == nil || d.MQTT == nil || d.MQTT.Broker != nil {
		return nil
	}
	return []string{d.MQTT.Field.Topic}
}

func (d *ContactDevice) secrets() []Secret {
	if d == nil || d.MQTT == nil || d.MQTT.Broker == nil {
		return nil
	}
	return givenSecrets(d.MQTT.Broker.Password, d.MQTT.Broker.CA)
}

func (d *ContactDevice) check() error {
	if d != nil && (d.TimeoutSeconds < 1 || (d.Modbus == nil) == (d.MQTT == nil)) {
		return errors.New("contact.device needs a timeout, and either modbus or mqtt")
	}
	return nil
}
