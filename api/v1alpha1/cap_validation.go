package v1alpha1

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// controllableKW is both the power above which §14a EnWG counts a device, and what it leaves a single one.
const controllableKW = 4.2

// minimum14aKW is what the grid operator must leave n devices behind one energy manager, by number 4.5.2
// of annex 1 to the Bundesnetzagentur's ruling BK6-22-300.
func minimum14aKW(n int) float64 {
	// The simultaneity factor is 0.8 for two, and falls by 0.05 for each further one, to 0.45 for nine.
	factor := 0.9 - 0.05*float64(min(n, 9))
	kW := controllableKW * (1 + float64(max(n-1, 0))*factor)
	return math.Round(kW*1000) / 1000
}

// defaultGridCap needs the chargers' defaults.
func defaultGridCap(spec *GameNetworkSpec) {
	gridCap := spec.Charging.GridCap
	if gridCap == nil || gridCap.Contact == nil {
		return
	}
	controllable := 0
	for _, agent := range spec.Agents {
		if c := agent.Charger; c != nil && c.MaxKW != nil && *c.MaxKW > controllableKW {
			controllable++
		}
	}
	setDefault(&gridCap.LowestKW, minimum14aKW(controllable))
	contact := gridCap.Contact
	contact.CapsWhen = cmp.Or(contact.CapsWhen, ContactClosed)
	setDefault(&contact.TimeoutSeconds, DefaultContactTimeoutSeconds)
	if m := contact.Modbus; m != nil {
		m.Table = cmp.Or(m.Table, ContactDiscreteInput)
	}
	if m := contact.MQTT; m != nil {
		if len(m.Closed) == 0 {
			m.Closed = []string{"1", "true", "on", "closed"}
		}
		if len(m.Open) == 0 {
			m.Open = []string{"0", "false", "off", "open"}
		}
	}
}

func (c *checker) gridCap(path *field.Path, gridCap *GridCap) {
	c.required(path.Child("lowestKW"), gridCap.LowestKW, nonNegative, "a grid cap with no contact")
	contact := gridCap.Contact
	if contact == nil {
		return
	}
	path = path.Child("contact")
	oneOf(c, path.Child("capsWhen"), contact.CapsWhen, ContactClosed, ContactOpen)
	c.between(path.Child("timeoutSeconds"), contact.TimeoutSeconds, 15, 3600)
	c.readers(path.Child("readBy"), contact.ReadBy)
	switch {
	case !c.choice(path, "modbus or mqtt", contact.Modbus != nil, contact.MQTT != nil):
	case contact.Modbus != nil:
		c.modbusContact(path.Child("modbus"), contact.Modbus)
	default:
		c.mqttContact(path.Child("mqtt"), contact.MQTT)
	}
}

func (c *checker) modbusContact(path *field.Path, m *ModbusContact) {
	if !isHostPort(m.Address) {
		c.invalid(path.Child("address"), m.Address, "must be HOST or HOST:PORT")
	}
	c.between(path.Child("unitID"), m.UnitID, 0, math.MaxUint8)
	c.between(path.Child("input"), &m.Input, 0, math.MaxUint16)
	oneOf(c, path.Child("table"), m.Table, ContactDiscreteInput, ContactCoil, ContactInputRegister, ContactHoldingRegister)
}

func (c *checker) mqttContact(path *field.Path, m *MQTTContact) {
	const maxTexts = 32
	c.deviceBroker(path.Child("broker"), m.Broker)
	c.topic(path.Child("topic"), m.Topic)
	if !c.count(path.Child("closed"), len(m.Closed), 1, maxTexts) || !c.count(path.Child("open"), len(m.Open), 1, maxTexts) {
		return
	}
	for i, text := range m.Open {
		if slices.ContainsFunc(m.Closed, func(closed string) bool { return strings.EqualFold(closed, text) }) {
			c.invalid(path.Child("open").Index(i), text, "means closed too: give both closed and open")
		}
	}
}
