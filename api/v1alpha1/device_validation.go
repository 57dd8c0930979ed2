package v1alpha1

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"
)

const (
	maxIDTags     = 1000
	maxIDTagBytes = 20
	maxTextBytes  = 4096
)

var (
	// An identity is both the end of a URL and a user name, so it has no '/' and no ':'.
	identityPattern    = regexp.MustCompile(`^[A-Za-z0-9*_=+|@-][A-Za-z0-9*_=+|@.-]{0,47}$`)
	placeholderPattern = regexp.MustCompile(`\$\{([^}]*)\}`)
	limitPlaceholders  = []string{"limitA", "limitMilliA", "limitW"}
	nonZero            = bound{func(v float64) bool { return v != 0 }, "must not be 0"}
)

// devices checks the agents' devices and the circuits' meters.
func (c *checker) devices() {
	soundDefaults, addresses := c.siteOCPP(), ocppAddresses{map[int32]string{}, map[string]string{}}
	connectors, commands := map[OCPPConnector]string{}, map[mqttCommand]string{}
	for i, agent := range c.spec.Agents {
		if agent.Charger == nil {
			continue
		}
		device, path := agent.Charger.Device, agentsPath.Index(i).Child("charger", "device")
		if device == nil || !c.choice(path, "ocpp, ocppConnector or mqtt", device.OCPP != nil, device.OCPPConnector != nil, device.MQTT != nil) {
			continue
		}
		switch {
		case device.OCPP != nil:
			if soundDefaults {
				c.ocppCharger(path.Child("ocpp"), &c.spec.Agents[i], addresses)
			}
		case device.OCPPConnector != nil:
			c.ocppConnector(path.Child("ocppConnector"), device.OCPPConnector)
			if other, taken := connectors[*device.OCPPConnector]; taken {
				c.invalid(path.Child("ocppConnector", "connector"), device.OCPPConnector.Connector, "is already driven by %s", named("agent", other))
			}
			connectors[*device.OCPPConnector] = agent.Name
		default:
			c.mqttCharger(path.Child("mqtt"), device.MQTT)
			command := device.MQTT.command()
			if other, taken := commands[command]; taken {
				c.invalid(path.Child("mqtt"), field.OmitValueType{}, "sends its limits to the charger of %s", named("agent", other))
			}
			commands[command] = agent.Name
		}
	}
	c.inverterDevices()
	for i, circuit := range c.spec.Charging.Circuits {
		if circuit.Meter != nil {
			c.meter(specPath.Child("charging", "circuits").Index(i).Child("meter"), circuit.Meter)
		}
	}
}

// choice checks that exactly one of some fields is given.
func (c *checker) choice(path *field.Path, fields string, given ...bool) bool {
	first := slices.Index(given, true)
	switch {
	case first < 0:
		c.add(field.Required(path, "give one of "+fields))
	case slices.Contains(given[first+1:], true):
		c.add(field.Forbidden(path, "give only one of "+fields))
	default:
		return true
	}
	return false
}

func (c *checker) identity(path *field.Path, identity string) {
	if identity != "" && !identityPattern.MatchString(identity) {
		c.invalid(path, identity, "must be at most 48 letters, digits and *-_=+|@. and not start with a dot")
	}
}

func (c *checker) ocppConnector(path *field.Path, o *OCPPConnector) {
	c.between(path.Child("connector"), &o.Connector, 2, MaxConnectors)
	i, ok := c.referToCharger(path.Child("agent"), o.Agent)
	if !ok {
		return
	}
	switch holder := c.spec.Agents[i].Charger.Device; {
	case holder == nil || holder.OCPP == nil:
		c.invalid(path.Child("agent"), o.Agent, "must name an agent whose device has an ocpp block")
	case holder.OCPP.Profile == ChargePointMaxProfile:
		c.invalid(path.Child("agent"), o.Agent, "has the profile %s, which cannot limit one connector: use %s", ChargePointMaxProfile, TxDefaultProfile)
	}
}

// deviceURL checks the fields url and ca below path.
func (c *checker) deviceURL(path *field.Path, raw string, ca *SecretRef, plain, secure string) {
	c.secretRef(path.Child("ca"), ca)
	u, err := url.Parse(raw)
	switch {
	case strings.Contains(raw, "@"):
		c.invalid(path.Child("url"), field.OmitValueType{}, "must hold no user name or password: put the password in a Secret")
	case err != nil || u.Hostname() == "" || u.RawQuery+u.Fragment != "" || u.Scheme != plain && u.Scheme != secure:
		c.invalid(path.Child("url"), raw, "must be like %s://host:port or %s://host:port", plain, secure)
	case plain == "mqtt" && strings.Trim(u.Path, "/") != "":
		c.invalid(path.Child("url"), raw, "must have no path")
	case ca != nil && u.Scheme == plain:
		c.invalid(path.Child("url"), raw, "is plain text, but ca is given: use %s://", secure)
	}
}

func (c *checker) deviceBroker(path *field.Path, b *DeviceBroker) {
	if b == nil {
		return
	}
	c.deviceURL(path, b.URL, b.CA, "mqtt", "mqtts")
	c.secretRef(path.Child("password"), b.Password)
	if b.Password != nil && b.Username == "" {
		c.add(field.Required(path.Child("username"), "a password needs one"))
	}
}

func (c *checker) mqttCharger(path *field.Path, m *MQTTCharger) {
	c.deviceBroker(path.Child("broker"), m.Broker)
	switch {
	case !c.choice(path, "openEVSE, everest or custom", m.OpenEVSE != nil, m.EVerest != nil, m.Custom != nil):
	case m.OpenEVSE != nil:
		c.topic(path.Child("openEVSE", "topic"), m.OpenEVSE.Topic)
	case m.EVerest != nil:
		c.topic(path.Child("everest", "limitsModule"), m.EVerest.LimitsModule)
		c.topic(path.Child("everest", "evseModule"), m.EVerest.EVSEModule)
	default:
		c.chargerTopics(path.Child("custom"), m.Custom)
	}
}

// An mqttCommand tells chargers apart by how they are given a limit.
//
// +kubebuilder:object:generate=false
type mqttCommand struct {
	brokerURL, openEVSE, everest string
	custom                       LimitMessage
}

func (m *MQTTCharger) command() mqttCommand {
	return mqttCommand{
		brokerURL: ptr.Deref(m.Broker, DeviceBroker{}).URL,
		openEVSE:  ptr.Deref(m.OpenEVSE, BaseTopic{}).Topic,
		everest:   ptr.Deref(m.EVerest, EVerest{}).LimitsModule,
		custom:    ptr.Deref(m.Custom, ChargerTopics{}).Set,
	}
}

func (c *checker) chargerTopics(path *field.Path, t *ChargerTopics) {
	c.limitMessage(path.Child("set"), t.Set)
	c.topicValue(path.Child("limitA"), &t.LimitA)
	if t.LimitA.Topic != "" && t.LimitA.Topic == t.Set.Topic {
		c.invalid(path.Child("limitA", "topic"), t.LimitA.Topic, "must differ from set.topic, or the agent would confirm its own writes")
	}
	c.topic(path.Child("plugged", "topic"), t.Plugged.Topic)
	c.topicValues(path.Child("currentA"), t.CurrentA)
	c.topicValue(path.Child("energyKWh"), t.EnergyKWh)
	if t.KeepAlive != nil {
		c.topic(path.Child("keepAlive", "topic"), t.KeepAlive.Topic)
	}
}

func (c *checker) limitMessage(path *field.Path, m LimitMessage) {
	c.topic(path.Child("topic"), m.Topic)
	if m.Step == "" {
		c.template(path.Child("payload"), m.Payload, limitPlaceholders)
		c.template(path.Child("stopPayload"), m.StopPayload)
		return
	}
	c.template(path.Child("payload"), m.Payload, []string{"steps"})
	c.template(path.Child("step"), m.Step, limitPlaceholders, []string{"from", "fromUnix"})
	if m.StopPayload != "" {
		c.add(field.Forbidden(path.Child("stopPayload"), "a schedule has no use for it"))
	}
}

// template checks that text uses a placeholder of each group, and no other.
func (c *checker) template(path *field.Path, text string, groups ...[]string) {
	if len(text) > maxTextBytes {
		c.add(field.TooLong(path, "", maxTextBytes))
		return
	}
	var used []string
	for _, match := range placeholderPattern.FindAllStringSubmatch(text, -1) {
		if !slices.Contains(slices.Concat(groups...), match[1]) {
			c.invalid(path, text, "cannot use %s", match[0])
		}
		used = append(used, match[1])
	}
	for _, group := range groups {
		if !slices.ContainsFunc(group, func(name string) bool { return slices.Contains(used, name) }) {
			c.invalid(path, text, "must use ${%s}", strings.Join(group, "} or ${"))
		}
	}
}

func (c *checker) plainText(path *field.Path, text string, maxBytes int) bool {
	switch {
	case text == "":
		c.add(field.Required(path, ""))
	case len(text) > maxBytes:
		c.add(field.TooLong(path, "", maxBytes))
	case strings.ContainsFunc(text, unicode.IsControl):
		c.invalid(path, text, "must hold no control character")
	default:
		return true
	}
	return false
}

func (c *checker) topic(path *field.Path, topic string) {
	switch {
	case !c.plainText(path, topic, maxTextBytes):
	case strings.ContainsAny(topic, "+#"):
		c.invalid(path, topic, "must hold no wildcard")
	case strings.HasPrefix(topic+"/", "gamenet/v1/"):
		c.invalid(path, topic, "must not be among the agents' own topics")
	}
}

func (c *checker) topicValue(path *field.Path, v *TopicValue) {
	if v != nil {
		c.topic(path.Child("topic"), v.Topic)
		c.optional(path.Child("scale"), v.Scale, nonZero)
	}
}

func (c *checker) topicValues(path *field.Path, values []TopicValue) {
	if c.count(path, len(values), 0, 3) {
		for i := range values {
			c.topicValue(path.Index(i), &values[i])
		}
	}
}
