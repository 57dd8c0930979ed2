package wallbox

// RegisterKWh returns what a connector's energy register shows.
func (w *Wallbox) RegisterKWh(number int) float64 {
	return read(w, func() float64 { return w.connectors[number].registerWh / 1000 })
}
