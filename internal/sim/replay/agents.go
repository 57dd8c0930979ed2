package replay

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// realStepA is the resolution of every real charger's limit.
const realStepA = 1

// withRealSteps returns the configs with chargers that take whole amperes, also where the manifest names no device.
func withRealSteps(configs []config.Agent) []config.Agent {
	configs = slices.Clone(configs)
	copies := map[*wiring.Site]*wiring.Site{}
	for i := range configs {
		own := *configs[i].Site
		if copies[own.Seat.Site] == nil {
			whole := *own.Seat.Site
			whole.Outlets = slices.Clone(whole.Outlets)
			for k := range whole.Outlets {
				whole.Outlets[k].Traits.StepA = realStepA
			}
			copies[own.Seat.Site] = &whole
		}
		own.Seat.Site = copies[own.Seat.Site]
		configs[i].Site = &own
	}
	return configs
}

// startAgents starts each agent with the sessions that had left its charger by then.
func (r *run) startAgents(start time.Time) {
	memories := make([]site.Memory, len(r.Configs))
	for _, record := range r.Records {
		if i := r.chargerOf(record); i >= 0 && record.Departure.Before(start) {
			stay := history.Stay{Arrival: record.Arrival, Departure: record.Departure, EnergyKWh: record.EnergyKWh}
			stay.Estimate.EnergyKWh = record.DeclaredKWh
			if record.DeclaredDeparture.After(record.Arrival) {
				stay.Estimate.Hours = record.DeclaredDeparture.Sub(record.Arrival).Hours()
			}
			memories[i].Stays = append(memories[i].Stays, stay)
		}
	}
	loads := r.pastLoads(start)
	for i := range memories {
		memories[i].Loads = loads
		if r.Records[0].Arrival.Before(start) {
			memories[i].Since = r.Records[0].Arrival
		}
		r.world.Start(i, memories[i])
	}
}

// estimateOf returns what a record's driver declared, as the request that an app would send.
func estimateOf(record sessionfile.Record) messages.Request {
	r := messages.Request{Version: messages.Version, At: record.Arrival, Departure: record.DeclaredDeparture, Estimate: true}
	if record.DeclaredKWh > 0 {
		r.EnergyKWh = &record.DeclaredKWh
	}
	return r
}
