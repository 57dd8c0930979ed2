package config

import (
	"errors"
	"fmt"
	"math"

	"gamenet.dev/gamenet/internal/device"
)

// Inverter is how an agent reaches its solar plant or battery: by exactly one of SunSpec and MQTT.
type Inverter struct {
	Traits  device.InverterTraits `json:"traits"`
	Battery bool                  `json:"battery,omitempty"`
	MaxKW   float64               `json:"maxKW"`

	SunSpec *SunSpec      `json:"sunSpec,omitempty"`
	MQTT    *MQTTInverter `json:"mqtt,omitempty"`
}

// SunSpec is a Modbus TCP device that lists its own registers.
type SunSpec struct {
	// Address is HOST:PORT.
	Address string `json:"address"`
	UnitID  uint8  `json:"unitID"`
}

// MQTTInverter is an inverter's MQTT interface.
type MQTTInverter struct {
	// Broker is nil for the agents' own.
	Broker        *DeviceBroker `json:"broker,omitempty"`
	OutputKW      TopicField    `json:"outputKW"`
	ChargePercent *TopicField   `json:"chargePercent,omitempty"`
	// Set is the template of a set point, and SetPointKW where the device shows it. A plant that is only measured has neither.
	Set        *TopicMessage `json:"set,omitempty"`
	SetPointKW *TopicField   `json:"setPointKW,omitempty"`
	KeepAlive  *TopicMessage `json:"keepAlive,omitempty"`
}

// Topics lists what an agent reads from the inverter and writes to it.
func (m *MQTTInverter) Topics() (reads, writes []string) {
	for _, message := range []*TopicMessage{m.Set, m.KeepAlive} {
		if message != nil {
			writes = append(writes, message.Topic)
		}
	}
	return topicsOf(nil, &m.OutputKW, m.ChargePercent, m.SetPointKW), writes
}

// Address says where the inverter is. A nil Inverter is simulated.
func (i *Inverter) Address() string {
	switch {
	case i == nil:
		return "simulated inverter"
	case i.SunSpec != nil:
		return fmt.Sprintf("sunspec %s %d", i.SunSpec.Address, i.SunSpec.UnitID)
	case i.MQTT.Broker != nil:
		return "mqtt " + i.MQTT.Broker.URL + " " + i.MQTT.OutputKW.Topic
	}
	return "mqtt " + i.MQTT.OutputKW.Topic
}

// Topics lists what the inverter's driver reads and writes on the agents' own broker. A nil Inverter has none.
func (i *Inverter) Topics() (reads, writes []string) {
	if i == nil || i.MQTT == nil || i.MQTT.Broker != nil {
		return nil, nil
	}
	return i.MQTT.Topics()
}

func (i *Inverter) secrets() []Secret {
	if i == nil || i.MQTT == nil || i.MQTT.Broker == nil {
		return nil
	}
	return givenSecrets(i.MQTT.Broker.Password, i.MQTT.Broker.CA)
}

func (i *Inverter) check() error {
	switch {
	case i == nil:
	case !(i.MaxKW > 0) || (i.SunSpec == nil) == (i.MQTT == nil):
		return errors.New("inverter needs a maxKW above 0, and either sunSpec or mqtt")
	case i.MQTT != nil && !i.Traits.MeasuredOnly && (i.MQTT.Set == nil || i.MQTT.SetPointKW == nil):
		return errors.New("inverter.mqtt needs set and setPointKW")
	}
	return nil
}

// Plausible reports whether the inverter could have measured an output. Any other is an error code, or has the wrong scale.
func (i *Inverter) Plausible(outputKW float64) bool { return math.Abs(outputKW) <= 2*i.MaxKW }
