package compile

import (
	"cmp"
	"net"
	"net/url"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// wholeAmperes is the resolution of every driver: chargers round fractions in either direction.
const wholeAmperes = 1

// Device returns how agents[i] of a valid, defaulted network reaches its charger, or nil
// if it has no device. The function identity turns an agent's name into its MQTT identity.
func Device(agents []v1alpha1.Agent, i int, identity func(agent string) string) *config.Device {
	agent := agents[i]
	if agent.Charger == nil || agent.Charger.Device == nil {
		return nil
	}
	spec := agent.Charger.Device
	d := &config.Device{Rating: deviceRating(agent.Charger), Traits: device.Traits{Expires: true, StepA: wholeAmperes}}
	switch {
	case spec.OCPP != nil:
		d.OCPP = ocppDevice(agent.Name, spec.OCPP, guestsOf(agent.Name, agents, identity))
		d.Traits.PerSession = d.OCPP.Purpose == string(v1alpha1.TxDefaultProfile)
	case spec.OCPPConnector != nil:
		d.Relayed = &config.Relayed{Self: identity(agent.Name), Peer: identity(spec.OCPPConnector.Agent)}
		d.Traits.PerSession = true
	default:
		d.MQTT = mqttCharger(spec.MQTT)
		d.Traits.Expires = d.MQTT.Step != ""
	}
	return d
}

func deviceRating(c *v1alpha1.Charger) config.Rating {
	r := config.Rating{Phases: int(*c.Phases), Volts: *c.Volts, MaxKW: *c.MaxKW}
	if c.DC != nil {
		r.DCEfficiency = *c.DC.Efficiency
	}
	return r
}

func guestsOf(host string, agents []v1alpha1.Agent, identity func(string) string) []config.Guest {
	var guests []config.Guest
	for _, agent := range agents {
		if agent.Charger == nil {
			continue
		}
		if d := agent.Charger.Device; d != nil && d.OCPPConnector != nil && d.OCPPConnector.Agent == host {
			guests = append(guests, config.Guest{
				Connector: int(d.OCPPConnector.Connector),
				Rating:    deviceRating(agent.Charger),
				Link:      config.Relayed{Self: identity(host), Peer: identity(agent.Name)},
			})
		}
	}
	return guests
}

func ocppDevice(agent string, spec *v1alpha1.OCPP, guests []config.Guest) *config.OCPP {
	purpose, rule := v1alpha1.ChargePointMaxProfile, v1alpha1.AuthorizeAll
	if len(guests) > 0 {
		purpose = v1alpha1.TxDefaultProfile
	}
	if spec.Backend != nil || len(spec.IDTags) > 0 {
		rule = v1alpha1.AuthorizeKnown
	}
	o := &config.OCPP{
		Identity:             cmp.Or(spec.Identity, agent),
		Port:                 int(spec.Port),
		Password:             secretFile(spec.Password),
		AllowUnauthenticated: spec.AllowUnauthenticated,
		ClientCA:             secretFile(spec.ClientCA),
		CommonName:           spec.CommonName,
		AllowRSAKeyExchange:  spec.AllowRSAKeyExchange,
		Unit:                 string(spec.Unit),
		Purpose:              string(cmp.Or(spec.Profile, purpose)),
		Authorize:            config.AuthorizeRule(cmp.Or(spec.Authorize, rule)),
		IDTags:               spec.IDTags,
		StartTag:             spec.StartTag,
		Guests:               guests,
	}
	if spec.TLSSecret != "" {
		o.TLSCert, o.TLSKey = config.Secret(spec.TLSSecret+"/tls.crt"), config.Secret(spec.TLSSecret+"/tls.key")
	}
	if b := spec.Backend; b != nil {
		o.Backend = &config.OCPPBackend{
			URL: b.URL, Identity: cmp.Or(b.Identity, o.Identity),
			Password: secretFile(b.Password), CA: secretFile(b.CA),
			AllowVendorCommands: b.AllowVendorCommands,
		}
	}
	return o
}

func secretFile(s *v1alpha1.SecretRef) config.Secret {
	if s == nil {
		return ""
	}
	return config.Secret(s.Name + "/" + s.Key)
}

func deviceBroker(b *v1alpha1.DeviceBroker) *config.DeviceBroker {
	if b == nil {
		return nil
	}
	return &config.DeviceBroker{URL: b.URL, Username: b.Username, Password: secretFile(b.Password), CA: secretFile(b.CA)}
}

func mqttCharger(spec *v1alpha1.MQTTCharger) *config.MQTTCharger {
	var m config.MQTTCharger
	switch t := spec.Custom; {
	case spec.OpenEVSE != nil:
		m = openEVSE(spec.OpenEVSE.Topic)
	case spec.EVerest != nil:
		m = everest(spec.EVerest)
	default:
		m = config.MQTTCharger{
			Set:         config.TopicMessage{Topic: t.Set.Topic, Payload: t.Set.Payload},
			StopPayload: t.Set.StopPayload,
			Step:        t.Set.Step,
			LimitA:      topicValue(t.LimitA),
			Plugged:     config.TopicField{Topic: t.Plugged.Topic, Path: t.Plugged.Path, Values: t.Plugged.Values},
			CurrentA:    convertEach(t.CurrentA, topicValue),
			EnergyKWh:   convertGiven(t.EnergyKWh, topicValue),
		}
		if t.KeepAlive != nil {
			m.KeepAlive = []config.TopicMessage{config.TopicMessage(*t.KeepAlive)}
		}
		if len(m.Plugged.Values) == 0 {
			m.Plugged.Values = []string{"1", "true"}
		}
	}
	m.Broker = deviceBroker(spec.Broker)
	return &m
}

// MeterDevice returns how a valid meter is read.
func MeterDevice(spec *v1alpha1.Meter) config.MeterDevice {
	if spec.Modbus != nil {
		return config.MeterDevice{Modbus: modbusMeter(spec.Modbus)}
	}
	m := &config.MQTTMeter{Broker: deviceBroker(spec.MQTT.Broker)}
	if t := spec.MQTT.Custom; t != nil {
		m.PowerKW = convertGiven(t.PowerKW, topicValue)
		m.CurrentA, m.PhasePowerKW = convertEach(t.CurrentA, topicValue), convertEach(t.PhasePowerKW, topicValue)
		if t.Time != nil {
			m.Time = &config.TopicField{Topic: t.Time.Topic, Path: t.Time.Path}
		}
	} else {
		m.Quantities = shellyTopics(spec.MQTT.ShellyPro3EM.Topic)
	}
	return config.MeterDevice{MQTT: m}
}

func modbusMeter(spec *v1alpha1.ModbusMeter) *config.ModbusMeter {
	m := modbusPresets[spec.Preset]
	if r := spec.Registers; r != nil {
		m.Holding, m.LowWordFirst = r.Table == v1alpha1.HoldingRegisters, r.LowWordFirst
		m.PowerKW = convertGiven(r.PowerKW, modbusRegister)
		m.CurrentA, m.PhasePowerKW = convertEach(r.CurrentA, modbusRegister), convertEach(r.PhasePowerKW, modbusRegister)
	}
	m.Address = modbusAddress(spec.Address)
	m.UnitID = uint8(ptr.Deref(spec.UnitID, 1))
	return &m
}

// modbusAddress adds the default port.
func modbusAddress(hostPort string) string {
	address := url.URL{Host: hostPort}
	return net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), "502"))
}

func modbusRegister(r v1alpha1.Register) config.Register {
	return config.Register{Address: uint16(*r.Address), Type: config.RegisterType(r.Type), Scale: ptr.Deref(r.Scale, 1)}
}

func topicValue(v v1alpha1.TopicValue) config.TopicField {
	return config.TopicField{Topic: v.Topic, Path: v.Path, Scale: ptr.Deref(v.Scale, 1)}
}

func convertEach[From, To any](from []From, convert func(From) To) []To {
	var to []To
	for _, item := range from {
		to = append(to, convert(item))
	}
	return to
}

func convertGiven[From, To any](from *From, convert func(From) To) *To {
	if from == nil {
		return nil
	}
	return new(convert(*from))
}
