package daemon

import "gamenet.dev/gamenet/internal/status"

// known writes a gauge, unless its value is not known.
func (w writer) known(name, help string, value *float64, scale float64) {
	if value != nil {
		w.gauge(name, help, *value*scale)
	}
}

func (w writer) solar(s *status.Solar) {
	w.known("solar_output_watts", "The power that the solar plant gives.", s.OutputKW, wattsPerKW)
	w.known("solar_limit_watts", "The limit that the solar plant last confirmed.", s.LimitKW, wattsPerKW)
	w.flag("solar_curtailed", "1 while the limit, and not the sun, bounds the output.", s.Curtailed)
}

func (w writer) battery(b *status.Battery) {
	w.known("battery_output_watts", "The power that the battery gives, negative while it charges.", b.OutputKW, wattsPerKW)
	w.known("battery_set_point_watts", "The set point that the battery last confirmed.", b.SetPointKW, wattsPerKW)
	w.known("battery_stored_joules", "The energy that the battery holds.", b.StoredKWh, joulesPerKWh)
	w.gauge("battery_capacity_joules", "The energy that the battery holds when full.", b.CapacityKWh*joulesPerKWh)
	w.gauge("battery_reserve_joules", "The energy below which the battery is not discharged.", b.ReserveKWh*joulesPerKWh)
}

func (w writer) grid(g *status.Grid) {
	w.gauge("grid_import_watts", "The site's import, negative for export.", g.ImportKW*wattsPerKW)
	w.gauge("grid_building_watts", "The load on the site that no agent controls.", g.BuildingKW*wattsPerKW)
	w.gauge("grid_cars_watts", "The power of all chargers on the site.", g.CarsKW*wattsPerKW)
	if p := g.Peak; p != nil {
		w.gauge("grid_peak_watts", "The highest mean import of a quarter-hour in the billing period.", p.KW*wattsPerKW)
		w.gauge("grid_quarter_watts", "The mean import of this quarter-hour so far.", p.QuarterKW*wattsPerKW)
		if p.HeldKW != nil {
			w.gauge("grid_held_watts", "The level within which the agents keep that mean.", *p.HeldKW*wattsPerKW)
		}
	}
}
