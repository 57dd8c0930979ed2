package pages

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/server/export"
	"gamenet.dev/gamenet/internal/server/store"
)

const (
	day = 24 * time.Hour
	// staysOnAPage and logOnAPage bound the lists of a day.
	staysOnAPage, logOnAPage = 100, 200
)

// loadCharts is a circuit's load against its limit, and the price.
type loadCharts struct {
	Power, Price    *chart
	Metered, Capped bool
	PeakKW          float64
	Grid            *gridChart
}

// stepsOf leaves out the loads whose value is not known.
func stepsOf(loads []store.Load, value func(*store.Load) *float64) (steps []step) {
	for i := range loads {
		if v := value(&loads[i]); v != nil {
			steps = append(steps, step{loads[i].Start, loads[i].Start.Add(store.LoadStep), *v})
		}
	}
	return steps
}

// loadCharts returns nil for a span of which nothing is stored.
func (p *pages) loadCharts(v *visit, circuit string, from, to time.Time) (*loadCharts, error) {
	loads, err := p.Store.Loads(v.r.Context(), v.Site.Name(), circuit, from, to)
	if len(loads) == 0 {
		return nil, err
	}
	of := func(value func(*store.Load) *float64) []step { return stepsOf(loads, value) }
	cars, limit := of(func(l *store.Load) *float64 { return &l.CarsKW }), of(func(l *store.Load) *float64 { return &l.LimitKW })
	headroom, caps := of(func(l *store.Load) *float64 { return l.HeadroomKW }), of(func(l *store.Load) *float64 { return l.CapKW })
	prices := of(func(l *store.Load) *float64 { return l.Price })
	all := of(func(l *store.Load) *float64 {
		if l.OtherKW == nil {
			return nil
		}
		return new(l.CarsKW + *l.OtherKW)
	})
	charts := &loadCharts{Grid: v.gridChart(from, to, loads)}
	for _, l := range loads {
		charts.PeakKW = max(charts.PeakKW, l.CarsKW)
	}
	c := v.powerChart(from, to, cars, all, limit, headroom)
	c.Label, c.Size = fmt.Sprintf("The load of %s against its limit. The cars drew at most %s.", circuit, v.KW(charts.PeakKW)), "high"
	c.area("other", all)
	c.area("cars", cars)
	c.line("headroom", headroom)
	c.line("limit", limit)
	c.line("cap", caps)
	charts.Power, charts.Price, charts.Metered, charts.Capped = c, v.priceChart(from, to, prices), len(all) > 0, len(caps) > 0
	return charts, err
}

type dayView struct {
	Date, Earlier, Later string
	Title                string
	Circuit              string
	Circuits             []v1alpha1.Circuit
	Charts               *loadCharts
	// Total and Short are of the stays that ended on the day.
	Total store.Total
	Short []store.Stay
	Stays []stayRow
	Pages pager
	Log   []store.Event
	// MoreLog is true if the day has earlier events than those in Log.
	MoreLog bool
}

// stayRow draws when a car was there, and when it charged.
type stayRow struct {
	store.Stay
	There, Charged string
}

// pager is a page of a list. Earlier and Later are 0 where there is no such page.
type pager struct{ Page, Of, Earlier, Later int }

// paginate returns the part of items that the query's page asks for.
func paginate[T any](v *visit, items []T, onAPage int) ([]T, pager) {
	page, _ := strconv.Atoi(v.r.URL.Query().Get("page")) // Anything else is the first.
	p := pager{Of: max(1, (len(items)+onAPage-1)/onAPage)}
	p.Page = min(max(1, page), p.Of)
	p.Earlier = p.Page - 1
	if p.Page < p.Of {
		p.Later = p.Page + 1
	}
	return items[(p.Page-1)*onAPage : min(len(items), p.Page*onAPage)], p
}

func (p *pages) dayPage(v *visit) error {
	ctx, query, circuits := v.r.Context(), v.r.URL.Query(), v.Site.Charging().Circuits
	date, err := time.Parse(time.DateOnly, cmp.Or(query.Get("date"), v.Now.Format(time.DateOnly)))
	if err != nil {
		return badInput("The date %.20q is not one such as 2025-03-10.", query.Get("date"))
	}
	from, to := export.DayStart(date.Year(), date.Month(), date.Day(), v.Site.Zone()), export.DayStart(date.Year(), date.Month(), date.Day()+1, v.Site.Zone())
	view := dayView{Date: date.Format(time.DateOnly), Earlier: date.AddDate(0, 0, -1).Format(time.DateOnly), Title: date.Format("Monday 2 Jan 2006"), Circuits: circuits}
	if to.Before(v.Now) {
		view.Later = date.AddDate(0, 0, 1).Format(time.DateOnly)
	}
	root := slices.IndexFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Parent == "" })
	view.Circuit = cmp.Or(query.Get("circuit"), circuits[root].Name)
	var loadsErr, logErr error
	view.Charts, loadsErr = p.loadCharts(v, view.Circuit, from, to)
	view.Log, logErr = p.Store.Log(ctx, v.Site.Name(), from, to, logOnAPage+1)
	stays, err := p.Store.StaysDuring(ctx, v.Site.Name(), from, to)
	if err := errors.Join(err, loadsErr, logErr); err != nil {
		return err
	}
	view.Log, view.MoreLog = view.Log[:min(len(view.Log), logOnAPage)], len(view.Log) > logOnAPage
	for _, s := range stays {
		if s.Departure.Before(to) {
			view.Total.AddStay(&s.Stay)
			if s.ShortWh() > 0 {
				view.Short = append(view.Short, s)
			}
		}
	}
	slices.SortStableFunc(view.Short, func(a, b store.Stay) int { return cmp.Compare(b.ShortWh(), a.ShortWh()) })
	stays, view.Pages = paginate(v, stays, staysOnAPage)
	axis := chart{from: from, to: to}
	for _, s := range stays {
		charged := make([]step, len(s.Slots))
		for i, slot := range s.Slots {
			charged[i] = step{from: slot.Start, to: slot.Start.Add(time.Duration(s.SlotMinutes) * time.Minute)}
		}
		view.Stays = append(view.Stays, stayRow{s, axis.band(step{from: s.Arrival, to: s.Departure}), axis.band(charged...)})
	}
	return show(p, v, "day", view)
}
