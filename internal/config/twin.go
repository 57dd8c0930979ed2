package config

// TwinIsHarmless is true unless two processes of the agent could both steer its device. An OCPP charger connects to only one.
func (s *Site) TwinIsHarmless() bool {
	return s.Inverter == nil && (s.Device == nil || s.Device.OCPP != nil)
}
