package v1alpha1

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"
)

var (
	outputPlaceholders   = []string{"outputKW", "outputW", "outputPercent"}
	chargePlaceholders   = []string{"chargeKW", "chargeW", "chargePercent"}
	fallbackPlaceholders = []string{"fallbackKW", "fallbackW", "fallbackPercent"}
)

// inverterDevices checks the devices of the solar plants and the batteries.
func (c *checker) inverterDevices() {
	agentAt := map[string]string{}
	for i, agent := range c.spec.Agents {
		inverter, battery := agent.Inverter(), agent.Solar == nil
		if inverter == nil || inverter.Device == nil {
			continue
		}
		path := agentsPath.Index(i).Child("solar", "device")
		if battery {
			path = agentsPath.Index(i).Child("battery", "device")
		}
		if !c.inverterDevice(path, inverter.Device, battery) {
			continue
		}
		if other, taken := agentAt[inverter.Device.place()]; taken {
			c.invalid(path, field.OmitValueType{}, "is also the device of %s, and each agent needs its own measurement", named("agent", other))
		}
		agentAt[inverter.Device.place()] = agent.Name
	}
}

// place tells devices apart by where they are measured.
func (d *InverterDevice) place() string {
	if d.MQTT != nil {
		return fmt.Sprintf("%q %q", ptr.Deref(d.MQTT.Broker, DeviceBroker{}).URL, d.MQTT.OutputKW.TopicField)
	}
	address := url.URL{Host: strings.ToLower(d.SunSpec.Address)}
	return fmt.Sprintln(address.Hostname(), cmp.Or(address.Port(), "502"), ptr.Deref(d.SunSpec.UnitID, 1))
}

func (c *checker) inverterDevice(path *field.Path, d *InverterDevice, battery bool) bool {
	switch {
	case d.MeasureOnly && battery:
		c.add(field.Forbidden(path.Child("measureOnly"), "a battery must take set points; one that cannot is part of the other load"))
	case d.MeasureOnly && d.Reverts:
		c.add(field.Forbidden(path.Child("reverts"), "a plant that is only measured has no set point"))
	}
	switch {
	case !c.choice(path, "sunSpec or mqtt", d.SunSpec != nil, d.MQTT != nil):
		return false
	case d.SunSpec != nil:
		if !isHostPort(d.SunSpec.Address) {
			c.invalid(path.Child("sunSpec", "address"), d.SunSpec.Address, "must be HOST or HOST:PORT")
		}
		c.between(path.Child("sunSpec", "unitID"), d.SunSpec.UnitID, 0, math.MaxUint8)
	default:
		c.mqttInverter(path.Child("mqtt"), d, battery)
	}
	return true
}

func (c *checker) mqttInverter(path *field.Path, d *InverterDevice, battery bool) {
	m := d.MQTT
	c.deviceBroker(path.Child("broker"), m.Broker)
	c.topicValue(path.Child("outputKW"), &m.OutputKW)
	c.topicValue(path.Child("chargePercent"), m.ChargePercent)
	c.topicValue(path.Child("setPointKW"), m.SetPointKW)
	if m.KeepAlive != nil {
		c.topic(path.Child("keepAlive", "topic"), m.KeepAlive.Topic)
	}
	switch {
	case battery && m.ChargePercent == nil:
		c.add(field.Required(path.Child("chargePercent"), "a battery must report its state of charge"))
	case !battery && m.ChargePercent != nil:
		c.add(field.Forbidden(path.Child("chargePercent"), "only a battery has one"))
	}
	switch {
	case d.MeasureOnly && (m.Set != nil || m.SetPointKW != nil):
		c.add(field.Forbidden(path, "a plant that is only measured has no set and no setPointKW"))
	case d.MeasureOnly:
	case m.Set == nil && battery:
		c.add(field.Required(path.Child("set"), "a battery must take set points"))
	case m.Set == nil:
		c.add(field.Required(path.Child("set"), "say how a limit is sent, or give the device measureOnly: true"))
	case m.SetPointKW == nil:
		c.add(field.Required(path.Child("setPointKW"), "a write counts only once it shows there"))
	case m.SetPointKW.Topic == m.Set.Topic && m.Set.Topic != "":
		c.invalid(path.Child("setPointKW", "topic"), m.SetPointKW.Topic, "must differ from set.topic, or the agent would confirm its own writes")
	default:
		c.setPointMessage(path.Child("set"), m.Set, d.Reverts, battery)
	}
}

func (c *checker) setPointMessage(path *field.Path, m *TopicMessage, reverts, battery bool) {
	c.topic(path.Child("topic"), m.Topic)
	groups := [][]string{outputPlaceholders}
	if battery {
		groups[0] = slices.Concat(outputPlaceholders, chargePlaceholders)
	}
	// A timer may be written down before it is trusted, so that it can be probed.
	if reverts || strings.Contains(m.Payload, "${seconds}") {
		groups = append(groups, []string{"seconds"})
		if !battery {
			groups = append(groups, fallbackPlaceholders)
		}
	}
	c.template(path.Child("payload"), m.Payload, groups...)
}
