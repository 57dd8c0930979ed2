package compile

import (
	"slices"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
)

// contact tells every agent who reads the grid operator's contact, and tells those how.
func (c *compiler) contact() {
	gridCap := c.spec.Charging.GridCap
	if gridCap == nil || gridCap.Contact == nil {
		return
	}
	readers := gridCap.Contact.ReadBy
	if len(readers) == 0 {
		for i := range min(2, len(c.agents)) {
			readers = append(readers, c.agents[i].Name)
		}
	}
	for i := range c.agents {
		a := &c.agents[i]
		a.Site.Contact = &config.Contact{Readers: readers}
		if slices.Contains(readers, a.Name) {
			a.Site.Contact.Device = contactDevice(gridCap.Contact)
		}
	}
}

func contactDevice(spec *v1alpha1.Contact) *config.ContactDevice {
	d := &config.ContactDevice{CapsWhenOpen: spec.CapsWhen == v1alpha1.ContactOpen, TimeoutSeconds: int(*spec.TimeoutSeconds)}
	if m := spec.Modbus; m != nil {
		d.Modbus = &config.ModbusContact{
			Address: modbusAddress(m.Address), UnitID: uint8(ptr.Deref(m.UnitID, 1)), Table: config.ModbusTable(m.Table), Input: uint16(m.Input),
		}
	}
	if m := spec.MQTT; m != nil {
		d.MQTT = &config.MQTTContact{Broker: deviceBroker(m.Broker), Field: config.TopicField{Topic: m.Topic, Path: m.Path}, Closed: m.Closed, Open: m.Open}
	}
	return d
}
