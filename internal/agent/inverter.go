package agent

import "gamenet.dev/gamenet/internal/device"

// WriteSetPoint implements site.Outputs.
func (s *liveSite) WriteSetPoint(device.SetPoint) {}
