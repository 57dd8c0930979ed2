package pages

import (
	"fmt"
	"net/url"
	"time"

	"gamenet.dev/gamenet/internal/server/export"
	"gamenet.dev/gamenet/internal/server/store"
)

const (
	accountsOnAPage = 200
	// mostStatementLines bounds a statement. The exports have no bound.
	mostStatementLines = 2000
)

// months holds a month and its neighbours as a query writes them. Later is empty for the present month.
type months struct {
	Start                 time.Time
	Month, Earlier, Later string
}

func monthsAround(v *visit, f store.Filter) months {
	m := months{Start: f.From, Month: f.From.Format(export.MonthLayout), Earlier: f.From.Add(-day).Format(export.MonthLayout)}
	if f.To.Before(v.Now) {
		m.Later = f.To.Format(export.MonthLayout)
	}
	return m
}

// monthOf returns the span of the query's month, or of this one.
func monthOf(v *visit) (from, to time.Time, err error) {
	query := url.Values{}
	if month := v.r.URL.Query().Get("month"); month != "" {
		query.Set("month", month)
	}
	from, to, err = export.Span(query, v.Now)
	if err != nil {
		return from, to, badInput("%s", sentence(err.Error()))
	}
	return from, to, nil
}

type billsView struct {
	months
	Total    store.Total
	Accounts []accountRow
	Pages    pager
}

type accountRow struct {
	store.Account
	// Share is its energy as a part of the largest.
	Share string
	// Statement, CSV and JSON are paths.
	Statement, CSV, JSON string
}

func (p *pages) billsPage(v *visit) (err error) {
	filter := store.Filter{Network: v.Site.Name()}
	filter.From, filter.To, err = monthOf(v)
	if err != nil {
		return err
	}
	accounts, err := p.Store.Accounts(v.r.Context(), filter)
	if err != nil {
		return err
	}
	view, mostWh := billsView{months: monthsAround(v, filter)}, int64(1)
	for _, a := range accounts {
		view.Total.Add(a.Total)
		mostWh = max(mostWh, a.EnergyWh)
	}
	accounts, view.Pages = paginate(v, accounts, accountsOnAPage)
	for _, a := range accounts {
		query := url.Values{"month": {view.Month}, "person": {fmt.Sprint(a.Person)}}
		if a.Person == 0 {
			query.Set("card", a.Card)
		}
		path := func(page string) string { return v.Base() + page + "?" + query.Encode() }
		view.Accounts = append(view.Accounts, accountRow{a, percent(float64(a.EnergyWh) / float64(mostWh)), path("/statement"), path("/stays/csv"), path("/stays/json")})
	}
	return show(p, v, "bills", view)
}

func filterOf(v *visit) (store.Filter, error) {
	filter, err := export.ParseFilter(v.r.URL.Query(), v.Site.Name(), v.Now)
	if err != nil {
		return filter, badInput("%s", sentence(err.Error()))
	}
	return filter, nil
}

func (p *pages) download(v *visit) error {
	format := export.Format(v.r.PathValue("format"))
	if format != export.CSV && format != export.JSON {
		return store.ErrNotFound
	}
	filter, err := filterOf(v)
	if err == nil {
		export.Serve(v.w, v.r, p.Store, filter, format, p.Currency)
	}
	return err
}

func (p *pages) statementPage(v *visit) error {
	filter, err := filterOf(v)
	if err == nil {
		filter.From, filter.To, err = monthOf(v)
	}
	if err != nil {
		return err
	}
	name := "All stays"
	switch {
	case filter.Person != 0:
		person, err := p.Store.Person(v.r.Context(), filter.Network, filter.Person)
		if err != nil {
			return err
		}
		name = person.Name
	case filter.Card != nil && *filter.Card == "":
		name = "Stays without a card"
	case filter.Card != nil:
		name = "Card " + *filter.Card
	}
	return p.showStatement(v, filter, name, "")
}

type statementView struct {
	months
	Name string
	// Home is the personal link's page, or empty for the owner.
	Home       string
	Stays      []store.Stay
	Total      store.Total
	Incomplete bool
}

func (p *pages) showStatement(v *visit, filter store.Filter, name, home string) error {
	view := statementView{months: monthsAround(v, filter), Name: name, Home: home}
	err := p.Store.EachStay(v.r.Context(), filter, func(s *store.Stay) error {
		if len(view.Stays) == mostStatementLines {
			return badInput("This statement would have more than %d lines. The CSV file has them all.", mostStatementLines)
		}
		view.Stays, view.Incomplete = append(view.Stays, *s), view.Incomplete || s.Incomplete
		view.Total.AddStay(&s.Stay)
		return nil
	})
	if err != nil {
		return err
	}
	return show(p, v, "statement", view)
}

func (p *pages) deleteOld(v *visit) error {
	date, err := time.Parse(time.DateOnly, v.form("before"))
	if err != nil || date.After(v.Now) {
		return badInput("Choose a day in the past.")
	}
	stays, err := p.Store.DeleteBefore(v.r.Context(), v.Site.Name(), export.DayStart(date.Year(), date.Month(), date.Day(), v.Site.Zone()))
	if err != nil {
		return err
	}
	text := fmt.Sprintf("Deleted %d stays, and the loads and the log, from before %s.", stays, date.Format("2 January 2006"))
	v.Site.Note(v.r.Context(), store.Event{Kind: store.Changed, Actor: v.Login, Text: text})
	return p.next(v, v.Base()+"/bills", notice{Text: text})
}
