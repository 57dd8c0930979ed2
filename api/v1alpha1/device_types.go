package v1alpha1

// MaxConnectors bounds the connectors of one OCPP charger.
const MaxConnectors = 16

// Device says how an agent reaches its real charger.
//
// +kubebuilder:validation:ExactlyOneOf=ocpp;ocppConnector;mqtt
type Device struct {
	// OCPP makes the agent the central system of an OCPP 1.6J or 2.0.1 charger, and has it drive connector 1.
	// +optional
	OCPP *OCPP `json:"ocpp,omitempty"`
	// OCPPConnector has the agent drive a further connector of another agent's charger.
	// +optional
	OCPPConnector *OCPPConnector `json:"ocppConnector,omitempty"`
	// MQTT drives a charger by its topics.
	// +optional
	MQTT *MQTTCharger `json:"mqtt,omitempty"`
}

// RateUnit is the unit of an OCPP limit.
//
// +kubebuilder:validation:Enum=A;W
type RateUnit string

// The units of OCPP limits.
const (
	RateAmperes RateUnit = "A"
	RateWatts   RateUnit = "W"
)

// ProfilePurpose is the kind of OCPP profile that holds a charger's limit.
//
// +kubebuilder:validation:Enum=ChargePointMaxProfile;TxDefaultProfile
type ProfilePurpose string

// The purposes whose profiles outlast a transaction.
const (
	ChargePointMaxProfile ProfilePurpose = "ChargePointMaxProfile"
	TxDefaultProfile      ProfilePurpose = "TxDefaultProfile"
)

// AuthorizeRule says who may charge when no back end decides.
//
// +kubebuilder:validation:Enum=All;Known;None
type AuthorizeRule string

// The rules of authorisation.
const (
	AuthorizeAll   AuthorizeRule = "All"
	AuthorizeKnown AuthorizeRule = "Known"
	AuthorizeNone  AuthorizeRule = "None"
)

// OCPP is an OCPP 1.6J or 2.0.1 charger, which connects to ws://HOST:PORT/IDENTITY.
// A field that it leaves out is taken from spec.charging.ocpp.
type OCPP struct {
	// Identity is the charge point's identity, and its user name. The default is the agent's name.
	// +kubebuilder:validation:MaxLength=48
	// +optional
	Identity string `json:"identity,omitempty"`
	// Port is a port for this charger alone. The default is the site's, which chargers share.
	// +kubebuilder:validation:Minimum=1024
	// +kubebuilder:validation:Maximum=65535
	// +optional
	Port int32 `json:"port,omitempty"`
	// Password is what the charger must present. Give one of password, clientCA and allowUnauthenticated.
	// +optional
	Password *SecretRef `json:"password,omitempty"`
	// AllowUnauthenticated lets in whoever knows the identity, for chargers that cannot send a password.
	// +optional
	AllowUnauthenticated bool `json:"allowUnauthenticated,omitempty"`
	// TLSSecret names a Secret with tls.crt and tls.key. With it the charger connects to wss://.
	// +optional
	TLSSecret string `json:"tlsSecret,omitempty"`
	// ClientCA holds the authorities that sign the charger's certificate, for security profile 3. It needs tlsSecret.
	// +optional
	ClientCA *SecretRef `json:"clientCA,omitempty"`
	// CommonName is the name in that certificate, often the serial number. The default is the identity.
	// +kubebuilder:validation:MaxLength=64
	// +optional
	CommonName string `json:"commonName,omitempty"`
	// AllowRSAKeyExchange also serves a charger that has only the TLS_RSA_WITH_AES_*_GCM suites. They need
	// an RSA certificate, and have no forward secrecy.
	// +optional
	AllowRSAKeyExchange bool `json:"allowRSAKeyExchange,omitempty"`
	// Unit is the unit to try first. The default is what the charger says it takes.
	// +optional
	Unit RateUnit `json:"unit,omitempty"`
	// Profile is the purpose to try first. The default is ChargePointMaxProfile, and
	// TxDefaultProfile for a charger with several connectors, which can use no other.
	// +optional
	Profile ProfilePurpose `json:"profile,omitempty"`
	// Authorize says who may charge without a back end, or while it is down. Known means the idTags,
	// and those that the back end last accepted. The default is Known with either, and otherwise All.
	// +optional
	Authorize AuthorizeRule `json:"authorize,omitempty"`
	// IDTags are the cards that the rule Known always accepts.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	IDTags []string `json:"idTags,omitempty"`
	// StartTag, if set, starts a transaction under this tag whenever a car plugs in.
	// +kubebuilder:validation:MaxLength=20
	// +optional
	StartTag string `json:"startTag,omitempty"`
	// Backend is the billing system to which everything but smart charging passes.
	// +optional
	Backend *OCPPBackend `json:"backend,omitempty"`
}

// OCPPBackend is a central system behind the agent.
type OCPPBackend struct {
	// URL is its ws:// or wss:// address, without the identity.
	URL string `json:"url"`
	// Identity is the charger's identity there. The default is the one that it has here.
	// +kubebuilder:validation:MaxLength=48
	// +optional
	Identity string `json:"identity,omitempty"`
	// Password is the charger's password there.
	// +optional
	Password *SecretRef `json:"password,omitempty"`
	// CA holds the authorities that sign its certificate. The default is the system's.
	// +optional
	CA *SecretRef `json:"ca,omitempty"`
	// AllowVendorCommands passes its DataTransfer, and its changes to settings that OCPP does not define.
	// On some chargers these can lift a limit.
	// +optional
	AllowVendorCommands bool `json:"allowVendorCommands,omitempty"`
}

// OCPPConnector is a second or later connector. A charger opens one socket, so one agent holds it for all.
type OCPPConnector struct {
	// Agent names the agent that has the charger's ocpp block.
	Agent string `json:"agent"`
	// Connector is the connector's number.
	// +kubebuilder:validation:Minimum=2
	// +kubebuilder:validation:Maximum=16
	Connector int32 `json:"connector"`
}

// DeviceBroker is the MQTT broker that a device uses.
type DeviceBroker struct {
	// URL is its mqtt:// or mqtts:// address.
	URL string `json:"url"`
	// Username is the agent's user name there.
	// +optional
	Username string `json:"username,omitempty"`
	// Password is the agent's password there.
	// +optional
	Password *SecretRef `json:"password,omitempty"`
	// CA holds the authorities that sign its certificate. The default is the system's.
	// +optional
	CA *SecretRef `json:"ca,omitempty"`
}

// MQTTCharger is a charger that takes its limit from a topic.
//
// +kubebuilder:validation:ExactlyOneOf=openEVSE;everest;custom
type MQTTCharger struct {
	// Broker is where the charger is. The default is the agents' own broker.
	// +optional
	Broker *DeviceBroker `json:"broker,omitempty"`
	// OpenEVSE is the preset for OpenEVSE's WiFi firmware. Its limit cannot expire.
	// +optional
	OpenEVSE *BaseTopic `json:"openEVSE,omitempty"`
	// EVerest is the preset for the EVerest API, version 1.
	// +optional
	EVerest *EVerest `json:"everest,omitempty"`
	// Custom spells out the topics of any other charger.
	// +optional
	Custom *ChargerTopics `json:"custom,omitempty"`
}

// BaseTopic places a device whose topics are known.
type BaseTopic struct {
	// Topic is the prefix of all the device's topics, as set in the device.
	Topic string `json:"topic"`
}

// EVerest names two modules of an EVerest configuration.
type EVerest struct {
	// LimitsModule is the id of its external_energy_limits_consumer_API module.
	LimitsModule string `json:"limitsModule"`
	// EVSEModule is the id of its evse_manager_consumer_API module.
	EVSEModule string `json:"evseModule"`
}

// ChargerTopics describes a charger's MQTT interface.
type ChargerTopics struct {
	// Set is how a limit is sent.
	Set LimitMessage `json:"set"`
	// LimitA is where the charger reports the limit that it was given. A write counts only once it shows there.
	LimitA TopicValue `json:"limitA"`
	// Plugged says whether a car is there.
	Plugged TopicFlag `json:"plugged"`
	// CurrentA is the measured current of each phase, from L1.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=3
	// +optional
	CurrentA []TopicValue `json:"currentA,omitempty"`
	// EnergyKWh is a counter of energy, either the session's or the charger's.
	// +optional
	EnergyKWh *TopicValue `json:"energyKWh,omitempty"`
	// KeepAlive is sent every 2 seconds.
	// +optional
	KeepAlive *TopicMessage `json:"keepAlive,omitempty"`
}

// LimitMessage is a template, in which ${limitA}, ${limitMilliA} and ${limitW} stand for the limit.
type LimitMessage struct {
	// Topic is where the limit goes.
	Topic string `json:"topic"`
	// Payload is the message.
	Payload string `json:"payload"`
	// StopPayload takes its place for a limit of 0.
	// +optional
	StopPayload string `json:"stopPayload,omitempty"`
	// Step is for a charger that follows a schedule by itself. It is the template of one entry, with
	// ${from} or ${fromUnix} for its start. In the payload, ${steps} stands for the entries, joined by commas.
	// +optional
	Step string `json:"step,omitempty"`
}

// TopicMessage is a fixed message.
type TopicMessage struct {
	// Topic is where it goes.
	Topic string `json:"topic"`
	// Payload is the message.
	Payload string `json:"payload"`
}

// TopicField is a part of a topic's messages.
type TopicField struct {
	// Topic is the whole topic, with no wildcard.
	Topic string `json:"topic"`
	// Path leads into a JSON payload, as in meter.currents.0. Without it the field is the whole payload.
	// +optional
	Path string `json:"path,omitempty"`
}

// TopicValue is a number in a topic's messages.
type TopicValue struct {
	TopicField `json:",inline"`

	// Scale multiplies the number into the unit that the field's name states. The default is 1.
	// +optional
	Scale *float64 `json:"scale,omitempty"`
}

// TopicFlag is a yes or no in a topic's messages.
type TopicFlag struct {
	TopicField `json:",inline"`

	// Values are the texts that mean yes. The default is 1 and true.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Values []string `json:"values,omitempty"`
}
