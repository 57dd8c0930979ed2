package v1alpha1

// MeterScope says what flows through a meter.
//
// +kubebuilder:validation:Enum=Total;OtherLoad
type MeterScope string

// The places where a meter can sit.
const (
	// MeterTotal is everything on the circuit, chargers included.
	MeterTotal MeterScope = "Total"
	// MeterOtherLoad is everything but the chargers.
	MeterOtherLoad MeterScope = "OtherLoad"
)

// Meter measures a circuit of a live site. Import is positive.
//
// +kubebuilder:validation:ExactlyOneOf=modbus;mqtt
type Meter struct {
	// Measures says whether the readings include the chargers.
	Measures MeterScope `json:"measures"`
	// ReadBy names the agent that reads the meter, and then its standby. The default is the first two below the circuit.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=2
	// +optional
	ReadBy []string `json:"readBy,omitempty"`
	// Modbus reads the meter over Modbus TCP.
	// +optional
	Modbus *ModbusMeter `json:"modbus,omitempty"`
	// MQTT takes the meter's readings from topics.
	// +optional
	MQTT *MQTTMeter `json:"mqtt,omitempty"`
}

// ModbusPreset names a known register map.
//
// +kubebuilder:validation:Enum=EastronSDM630;JanitzaUMG96;ShellyPro3EM
type ModbusPreset string

// The known register maps.
const (
	EastronSDM630 ModbusPreset = "EastronSDM630"
	JanitzaUMG96  ModbusPreset = "JanitzaUMG96"
	ShellyPro3EM  ModbusPreset = "ShellyPro3EM"
)

// ModbusPresets lists the known register maps.
func ModbusPresets() []ModbusPreset { return []ModbusPreset{EastronSDM630, JanitzaUMG96, ShellyPro3EM} }

// ModbusMeter is a meter, or its gateway, that is polled once a second.
//
// +kubebuilder:validation:ExactlyOneOf=preset;registers
type ModbusMeter struct {
	// Address is HOST or HOST:PORT. The default port is 502.
	Address string `json:"address"`
	// UnitID is the meter's Modbus address. The default is 1.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	UnitID *int32 `json:"unitID,omitempty"`
	// Preset names the meter's register map.
	// +optional
	Preset ModbusPreset `json:"preset,omitempty"`
	// Registers is the map of any other meter.
	// +optional
	Registers *RegisterMap `json:"registers,omitempty"`
}

// RegisterTable is the kind of Modbus register: Input (function 4) or Holding (function 3).
//
// +kubebuilder:validation:Enum=Input;Holding
type RegisterTable string

// The tables of registers.
const (
	InputRegisters   RegisterTable = "Input"
	HoldingRegisters RegisterTable = "Holding"
)

// RegisterType is how a number is stored.
//
// +kubebuilder:validation:Enum=Float32;Int16;Uint16;Int32;Uint32
type RegisterType string

// The types of register.
const (
	RegisterFloat32 RegisterType = "Float32"
	RegisterInt16   RegisterType = "Int16"
	RegisterUint16  RegisterType = "Uint16"
	RegisterInt32   RegisterType = "Int32"
	RegisterUint32  RegisterType = "Uint32"
)

// RegisterMap says where a meter keeps its readings. It needs powerKW, currentA or both.
type RegisterMap struct {
	// Table holds all the registers.
	Table RegisterTable `json:"table"`
	// LowWordFirst is for meters that put the less significant half of a 32-bit number first.
	// +optional
	LowWordFirst bool `json:"lowWordFirst,omitempty"`
	// PowerKW is the active power of all phases together.
	// +optional
	PowerKW *Register `json:"powerKW,omitempty"`
	// CurrentA is the current of L1, L2 and L3, or of L1 alone on a single-phase supply.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=3
	// +optional
	CurrentA []Register `json:"currentA,omitempty"`
	// PhasePowerKW is the active power of the same phases. It tells export from import where currents have no sign.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=3
	// +optional
	PhasePowerKW []Register `json:"phasePowerKW,omitempty"`
}

// Register is one number in a meter.
type Register struct {
	// Address is as sent on the wire, from 0: what a manual calls 30001 or 40001 is 0.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=65535
	Address *int32 `json:"address"`
	// Type is how the number is stored.
	Type RegisterType `json:"type"`
	// Scale multiplies the number into the unit that the field's name states. The default is 1.
	// +optional
	Scale *float64 `json:"scale,omitempty"`
}

// MQTTMeter is a meter that publishes its readings.
//
// +kubebuilder:validation:ExactlyOneOf=shellyPro3EM;custom
type MQTTMeter struct {
	// Broker is where the meter is. The default is the agents' own broker.
	// +optional
	Broker *DeviceBroker `json:"broker,omitempty"`
	// ShellyPro3EM is the preset for that meter's generic status updates.
	// +optional
	ShellyPro3EM *BaseTopic `json:"shellyPro3EM,omitempty"`
	// Custom spells out the topics of any other meter.
	// +optional
	Custom *MeterTopics `json:"custom,omitempty"`
}

// MeterTopics says where a meter publishes. It needs powerKW, currentA or both.
type MeterTopics struct {
	// PowerKW is the active power of all phases together.
	// +optional
	PowerKW *TopicValue `json:"powerKW,omitempty"`
	// CurrentA is the current of L1, L2 and L3, or of L1 alone on a single-phase supply.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=3
	// +optional
	CurrentA []TopicValue `json:"currentA,omitempty"`
	// PhasePowerKW is the active power of the same phases. It tells export from import where currents have no sign.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=3
	// +optional
	PhasePowerKW []TopicValue `json:"phasePowerKW,omitempty"`
	// Time is when the meter measured, in RFC 3339 or Unix seconds. With it, a repeated reading is ignored.
	// +optional
	Time *TopicField `json:"time,omitempty"`
}
