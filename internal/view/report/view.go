package report

import (
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/result"
	"gamenet.dev/gamenet/internal/view/watch"
)

// OfView reports how a running network stands.
func OfView(v *watch.View) *Page {
	p := &Page{Title: v.Network.Name, Summary: v.Summary(), Problems: v.Problems()}
	if v.Blind {
		return p
	}
	if !v.IsSite() {
		p.Sections = []Section{{Title: "Agents", Table: v.Table()}}
		return p
	}
	p.Sections = []Section{
		{Title: "Headroom", Table: v.Circuits(), Note: "Headroom is what all chargers may take. Granted is the sum of their limits, with what the charger of a silent agent may still draw."},
		{Title: "Chargers", Table: v.Table()},
	}
	if plants, flow := v.Plants(), v.Flow(); len(plants.Rows) > 0 || flow != nil {
		p.Sections = slices.Insert(p.Sections, 1, Section{Title: "Sun, battery and grid", Paragraphs: flow, Table: plants})
		plantPlans(v).addPower(p, "Plans of sun and battery", "What they mean to give, by the forecast and the expected prices.", nil, nil)
	}
	var words []string
	for i := range v.Agents {
		if site := v.Agents[i].Site(); site != nil && site.Car != nil {
			words = append(words, strings.Join(v.Explain(i), " "))
		}
	}
	if len(words) > 0 {
		p.Sections = append(p.Sections, Section{Title: "Each car, in words", Paragraphs: words})
		plans(v).addTo(p, "Plans", "What the cars that are here mean to take, at the expected price.")
	}
	return p
}

// OfLive reports how a live game stood when it was stopped, from its agents' last statuses.
func OfLive(g Game, statuses []status.Status, now time.Time) *Page {
	if r := result.New(g.Network, statuses, 0); g.Configs[0].Site == nil && r.State.Stopped() {
		return OfResult(g, r, new(Trace))
	}
	v := watch.NewView(g.Network, now)
	for i := range statuses {
		if statuses[i].State != "" {
			v.Agents[i].Status = &statuses[i]
		}
	}
	p := OfView(v)
	addGraph(p, g.Configs)
	return p
}

// fromNow returns the site's horizon from the present slot on.
func fromNow(v *watch.View) series.Horizon {
	h := compile.Horizon(v.Network.Spec.Charging)
	h.Start = time.Unix(v.At.Unix()-v.At.Unix()%int64(h.Slot.Seconds()), 0)
	return h
}

// planOver is empty for an agent that runs another manifest, or has another clock.
func planOver(h series.Horizon, v *watch.View, i int) watch.Plan {
	if plan := v.Plan(&v.Agents[i]); plan.Start.Equal(h.Start) && plan.Slot == h.Slot {
		return plan
	}
	return watch.Plan{}
}

func plantPlans(v *watch.View) *site {
	s := newSite(&v.Network.Spec, fromNow(v))
	for i := range v.Agents {
		if plan := planOver(s.Horizon, v, i); v.Agents[i].IsPlant && len(plan.KW) > 0 {
			s.addPlant(i, plan.KW)
		}
	}
	return s
}

// plans lays the cars' plans over the slots from now until the last car leaves.
func plans(v *watch.View) *site {
	h, slots := fromNow(v), 1
	for i := range v.Agents {
		if site := v.Agents[i].Site(); site != nil && site.Car != nil {
			slots = max(slots, int(drawnUntil(site.Car, h.Start).Sub(h.Start)/h.Slot)+1)
		}
	}
	h.Slots = min(h.Slots, slots)
	s := newSite(&v.Network.Spec, h)
	s.headroomKW = v.HeadroomKW()
	for i := range v.Agents {
		site, plan := v.Agents[i].Site(), planOver(h, v, i)
		if site == nil || site.Car == nil {
			continue
		}
		if len(plan.Prices) > len(s.prices) {
			s.prices = plan.Prices
		}
		// A plan counts the whole of the present slot, whenever the car came.
		s.addCharger(i, plan.KW, stay{h.Start, drawnUntil(site.Car, h.Start)})
	}
	return s
}

// drawnUntil returns the end of a car's stay on the page. A car may still charge after its stated departure.
func drawnUntil(car *status.Car, start time.Time) time.Time {
	return timeutil.Later(start, timeutil.Later(car.Departure, car.DoneAt))
}
