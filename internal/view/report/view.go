package report

import (
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/compile"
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

// plans lays the cars' plans over the slots from now until the last car leaves.
func plans(v *watch.View) *site {
	h := compile.Horizon(v.Network.Spec.Charging)
	h.Start = time.Unix(v.At.Unix()-v.At.Unix()%int64(h.Slot.Seconds()), 0)
	slots := 1
	for i := range v.Agents {
		if site := v.Agents[i].Site(); site != nil && site.Car != nil {
			slots = max(slots, int(site.Car.Departure.Sub(h.Start)/h.Slot)+1)
		}
	}
	h.Slots = min(h.Slots, slots)
	s := newSite(&v.Network.Spec, h)
	s.headroomKW = v.HeadroomKW()
	for i := range v.Agents {
		site, plan := v.Agents[i].Site(), v.Plan(&v.Agents[i])
		if site == nil || site.Car == nil {
			continue
		}
		// The agent may run another manifest, or have another clock.
		if !plan.Start.Equal(h.Start) || plan.Slot != h.Slot {
			plan = watch.Plan{}
		}
		if len(plan.Prices) > len(s.prices) {
			s.prices = plan.Prices
		}
		// A plan counts the whole of the present slot, whenever the car came.
		s.addCharger(i, plan.KW, stay{h.Start, site.Car.Departure})
	}
	return s
}
