package compile

import (
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// Inverter returns how an agent of a valid network reaches its solar plant or battery, or nil if it has no such device.
func Inverter(agent *v1alpha1.Agent) *config.Inverter {
	inverter := agent.Inverter()
	if inverter == nil || inverter.Device == nil {
		return nil
	}
	spec := inverter.Device
	c := &config.Inverter{
		Traits:  device.InverterTraits{MeasuredOnly: spec.MeasureOnly, Reverts: spec.Reverts},
		Battery: agent.Battery != nil, MaxKW: *inverter.MaxKW,
	}
	if s := spec.SunSpec; s != nil {
		c.SunSpec = &config.SunSpec{Address: modbusAddress(s.Address), UnitID: uint8(ptr.Deref(s.UnitID, 1))}
		return c
	}
	m := spec.MQTT
	c.MQTT = &config.MQTTInverter{
		Broker:        deviceBroker(m.Broker),
		OutputKW:      topicValue(m.OutputKW),
		ChargePercent: convertGiven(m.ChargePercent, topicValue),
		Set:           convertGiven(m.Set, topicMessage),
		SetPointKW:    convertGiven(m.SetPointKW, topicValue),
		KeepAlive:     convertGiven(m.KeepAlive, topicMessage),
	}
	return c
}

func topicMessage(m v1alpha1.TopicMessage) config.TopicMessage { return config.TopicMessage(m) }
