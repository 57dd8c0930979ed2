package compile

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/sessionfile"
)

// historyWeeks is as long as an agent remembers.
const historyWeeks = 4

// history gives each agent of a live site its own charger's stays, from the last whole weeks of the records.
func (c *compiler) history(zone *time.Location) {
	source, path := c.spec.Charging.History, specPath.Child("charging", "history")
	if source == nil {
		return
	}
	records, err := c.loader.Records(path, source, zone)
	if err != nil {
		c.errs = append(c.errs, err)
		return
	}
	first, last := records[0].Arrival, records[len(records)-1].Arrival.In(zone)
	end := time.Date(last.Year(), last.Month(), last.Day()+1, 0, 0, 0, 0, zone)
	weeks := historyWeeks
	for weeks > 0 && !first.Before(end.AddDate(0, 0, 1-7*weeks)) {
		weeks--
	}
	if weeks == 0 {
		c.refuse(path.Child("path"), source.Path, "the records must span at least a week")
		return
	}
	start, stays := end.AddDate(0, 0, -7*weeks), map[string][]config.PastStay{}
	for _, r := range slices.DeleteFunc(records, func(r sessionfile.Record) bool { return r.Arrival.Before(start) }) {
		stays[r.Charger] = append(stays[r.Charger], config.PastStay{Arrival: r.Arrival, Departure: r.Departure, EnergyKWh: r.EnergyKWh})
	}
	used := false
	for i := range c.agents {
		if own := stays[c.agents[i].Name]; own != nil {
			c.agents[i].Site.History, used = &config.History{Weeks: weeks, Stays: own}, true
		}
	}
	if !used {
		c.refuse(path.Child("path"), source.Path, "none of the chargers in its last %d weeks is in spec.agents", weeks)
	}
}
