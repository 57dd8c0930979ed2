package replay

import (
	"time"

	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
)

// startAgents starts each agent with the sessions that had left its charger by then.
func (r *run) startAgents(start time.Time) {
	memories := make([]site.Memory, len(r.Configs))
	for _, record := range r.Records {
		if i := r.chargerOf(record); i >= 0 && record.Departure.Before(start) {
			memories[i].Stays = append(memories[i].Stays, history.Stay{Arrival: record.Arrival, Departure: record.Departure, EnergyKWh: record.EnergyKWh})
		}
	}
	for i := range memories {
		if r.Records[0].Arrival.Before(start) {
			memories[i].Since = r.Records[0].Arrival
		}
		r.world.Start(i, memories[i])
	}
}
