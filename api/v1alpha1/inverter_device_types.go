package v1alpha1

// InverterDevice says how an agent reaches its real solar plant or battery.
//
// +kubebuilder:validation:ExactlyOneOf=sunSpec;mqtt
type InverterDevice struct {
	// SunSpec drives it over Modbus TCP, by the SunSpec models that it lists.
	// +optional
	SunSpec *SunSpec `json:"sunSpec,omitempty"`
	// MQTT drives it by its topics.
	// +optional
	MQTT *MQTTInverter `json:"mqtt,omitempty"`
	// MeasureOnly is for a solar plant that takes no limit. Nothing is ever written to it.
	// +optional
	MeasureOnly bool `json:"measureOnly,omitempty"`
	// Reverts says that the device's own timer ends a set point. Set it only once `gamenet probe` has seen
	// that. Without it, the site allows for a set point that lasts for ever.
	// +optional
	Reverts bool `json:"reverts,omitempty"`
}

// SunSpec is an inverter, or its gateway, that is polled once a second.
type SunSpec struct {
	// Address is HOST or HOST:PORT. The default port is 502.
	Address string `json:"address"`
	// UnitID is the inverter's Modbus address. The default is 1.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	UnitID *int32 `json:"unitID,omitempty"`
}

// MQTTInverter describes the MQTT interface of a solar plant or a battery.
type MQTTInverter struct {
	// Broker is where the device is. The default is the agents' own broker.
	// +optional
	Broker *DeviceBroker `json:"broker,omitempty"`
	// OutputKW is the measured power that it gives to the site, negative while a battery charges.
	// It must be published at least every 4 seconds.
	OutputKW TopicValue `json:"outputKW"`
	// ChargePercent is a battery's state of charge, from 0 to 100.
	// +optional
	ChargePercent *TopicValue `json:"chargePercent,omitempty"`
	// Set is the template of a set point. In its payload ${outputKW}, ${outputW} and ${outputPercent} stand for
	// the power to give, and ${chargeKW}, ${chargeW} and ${chargePercent} for its negative. After ${seconds},
	// unless that is 0, a battery is to rest and a solar plant to go to ${fallbackKW}, ${fallbackW} or ${fallbackPercent}.
	// +optional
	Set *TopicMessage `json:"set,omitempty"`
	// SetPointKW is where the device reports the set point that it was given, with the sign of outputKW.
	// A write counts only once it shows there.
	// +optional
	SetPointKW *TopicValue `json:"setPointKW,omitempty"`
	// KeepAlive is sent every 2 seconds.
	// +optional
	KeepAlive *TopicMessage `json:"keepAlive,omitempty"`
}
