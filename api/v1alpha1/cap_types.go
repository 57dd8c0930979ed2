package v1alpha1

// DefaultContactTimeoutSeconds is also how long EEBUS waits for a heartbeat.
const DefaultContactTimeoutSeconds = 120

// GridCap is a limit on the chargers alone that the grid operator sets at run time, as under §14a EnWG.
type GridCap struct {
	// LowestKW is the lowest cap that can come. Fallbacks fit it, and it is assumed until a cap has been set or lifted.
	// It is required without a contact. With one it is the contact's cap, and the default is the minimum of §14a EnWG.
	// +kubebuilder:validation:Minimum=0
	// +optional
	LowestKW *float64 `json:"lowestKW,omitempty"`
	// Contact is the relay of the grid operator's control box.
	// +optional
	Contact *Contact `json:"contact,omitempty"`
}

// ContactState is one of a contact's two.
//
// +kubebuilder:validation:Enum=Closed;Open
type ContactState string

// The states of a contact.
const (
	ContactClosed ContactState = "Closed"
	ContactOpen   ContactState = "Open"
)

// Contact caps the chargers at lowestKW while it is in one state, and while it cannot be read.
//
// +kubebuilder:validation:ExactlyOneOf=modbus;mqtt
type Contact struct {
	// CapsWhen is the state that means a cap. The default is Closed.
	// +optional
	CapsWhen ContactState `json:"capsWhen,omitempty"`
	// TimeoutSeconds is how long a reading counts. The default is 120.
	// +kubebuilder:validation:Minimum=15
	// +kubebuilder:validation:Maximum=3600
	// +optional
	TimeoutSeconds *int32 `json:"timeoutSeconds,omitempty"`
	// ReadBy names the agents that read the contact. The default is the first two.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=2
	// +optional
	ReadBy []string `json:"readBy,omitempty"`
	// Modbus reads the contact over Modbus TCP, once a second.
	// +optional
	Modbus *ModbusContact `json:"modbus,omitempty"`
	// MQTT takes the contact's state from a topic, on which it must be repeated within the timeout.
	// +optional
	MQTT *MQTTContact `json:"mqtt,omitempty"`
}

// ContactTable is where a Modbus device keeps a contact: DiscreteInput (function 2), Coil (1), Input (4) or Holding (3).
//
// +kubebuilder:validation:Enum=DiscreteInput;Coil;Input;Holding
type ContactTable string

// The tables of a Modbus device.
const (
	ContactDiscreteInput   ContactTable = "DiscreteInput"
	ContactCoil            ContactTable = "Coil"
	ContactInputRegister   ContactTable = "Input"
	ContactHoldingRegister ContactTable = "Holding"
)

// ModbusContact is a bit or a register that is 1 while the contact is closed, and 0 while it is open.
type ModbusContact struct {
	// Address is HOST or HOST:PORT. The default port is 502.
	Address string `json:"address"`
	// UnitID is the device's Modbus address. The default is 1.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	UnitID *int32 `json:"unitID,omitempty"`
	// Table holds the input. The default is DiscreteInput.
	// +optional
	Table ContactTable `json:"table,omitempty"`
	// Input is its address as sent on the wire, from 0: what a manual calls 10001 is 0. The default is 0.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=65535
	// +optional
	Input int32 `json:"input,omitempty"`
}

// MQTTContact is a field of a topic's messages. Any text other than those of its two states is no reading.
type MQTTContact struct {
	TopicField `json:",inline"`

	// Broker is where the contact is. The default is the agents' own broker.
	// +optional
	Broker *DeviceBroker `json:"broker,omitempty"`
	// Closed are the texts that mean closed, in any case. The default is 1, true, on and closed.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Closed []string `json:"closed,omitempty"`
	// Open are the texts that mean open. The default is 0, false, off and open.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Open []string `json:"open,omitempty"`
}
