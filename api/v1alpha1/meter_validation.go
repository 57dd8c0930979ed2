package v1alpha1

import (
	"math"
	"net/url"
	"strconv"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func (c *checker) meter(path *field.Path, m *Meter) {
	if m.Measures == "" {
		c.add(field.Required(path.Child("measures"), "say whether the meter reads the Total, chargers included, or only the OtherLoad"))
	} else {
		oneOf(c, path.Child("measures"), m.Measures, MeterTotal, MeterOtherLoad)
	}
	c.readers(path.Child("readBy"), m.ReadBy)
	switch {
	case !c.choice(path, "modbus or mqtt", m.Modbus != nil, m.MQTT != nil):
	case m.Modbus != nil:
		c.modbusMeter(path.Child("modbus"), m.Modbus)
	default:
		c.mqttMeter(path.Child("mqtt"), m.MQTT)
	}
}

func (c *checker) modbusMeter(path *field.Path, m *ModbusMeter) {
	if !isHostPort(m.Address) {
		c.invalid(path.Child("address"), m.Address, "must be HOST or HOST:PORT")
	}
	c.between(path.Child("unitID"), m.UnitID, 0, math.MaxUint8)
	switch {
	case !c.choice(path, "preset or registers", m.Preset != "", m.Registers != nil):
	case m.Registers == nil:
		oneOf(c, path.Child("preset"), m.Preset, ModbusPresets()...)
	default:
		c.registerMap(path.Child("registers"), m.Registers)
	}
}

func isHostPort(address string) bool {
	u, err := url.Parse("tcp://" + address)
	if err != nil || u.Host != address || u.Hostname() == "" {
		return false
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	return u.Port() == "" || err == nil && port > 0
}

func (c *checker) registerMap(path *field.Path, m *RegisterMap) {
	oneOf(c, path.Child("table"), m.Table, InputRegisters, HoldingRegisters)
	if !c.quantities(path, m.PowerKW != nil, len(m.CurrentA), len(m.PhasePowerKW)) {
		return
	}
	if m.PowerKW != nil {
		c.register(path.Child("powerKW"), *m.PowerKW)
	}
	for i, r := range m.CurrentA {
		c.register(path.Child("currentA").Index(i), r)
	}
	for i, r := range m.PhasePowerKW {
		c.register(path.Child("phasePowerKW").Index(i), r)
	}
}

func (c *checker) register(path *field.Path, r Register) {
	if r.Address == nil {
		c.add(field.Required(path.Child("address"), ""))
	}
	last := int32(math.MaxUint16 - 1)
	if r.Type == RegisterInt16 || r.Type == RegisterUint16 {
		last++
	}
	c.between(path.Child("address"), r.Address, 0, last)
	oneOf(c, path.Child("type"), r.Type, RegisterFloat32, RegisterInt16, RegisterUint16, RegisterInt32, RegisterUint32)
	c.optional(path.Child("scale"), r.Scale, nonZero)
}

// quantities checks that what a meter gives makes a reading.
func (c *checker) quantities(path *field.Path, power bool, currents, phasePowers int) bool {
	switch {
	case !power && currents == 0:
		c.add(field.Required(path, "give powerKW, currentA or both"))
	case currents == 2 || currents > 3:
		c.invalid(path.Child("currentA"), field.OmitValueType{}, "has length %d, but needs 3, or 1 on a single-phase supply", currents)
	default:
		return phasePowers == 0 || c.length(path.Child("phasePowerKW"), phasePowers, currents, "entry of currentA")
	}
	return false
}

func (c *checker) mqttMeter(path *field.Path, m *MQTTMeter) {
	c.deviceBroker(path.Child("broker"), m.Broker)
	if !c.choice(path, "shellyPro3EM or custom", m.ShellyPro3EM != nil, m.Custom != nil) {
		return
	}
	if m.ShellyPro3EM != nil {
		c.topic(path.Child("shellyPro3EM", "topic"), m.ShellyPro3EM.Topic)
		return
	}
	t, path := m.Custom, path.Child("custom")
	if c.quantities(path, t.PowerKW != nil, len(t.CurrentA), len(t.PhasePowerKW)) {
		c.topicValue(path.Child("powerKW"), t.PowerKW)
		c.topicValues(path.Child("currentA"), t.CurrentA)
		c.topicValues(path.Child("phasePowerKW"), t.PhasePowerKW)
	}
	if t.Time != nil {
		c.topic(path.Child("time", "topic"), t.Time.Topic)
	}
}
