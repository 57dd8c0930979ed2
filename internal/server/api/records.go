package api

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/server/export"
	"gamenet.dev/gamenet/internal/server/store"
)

// maxLoadSpan bounds the loads of one call.
const maxLoadSpan = 32 * 24 * time.Hour

type network struct {
	Name     string   `json:"name"`
	TimeZone string   `json:"timeZone"`
	Currency string   `json:"currency"`
	Bays     []string `json:"bays"`
}

func (a *api) networks(c *call) error {
	networks := []network{}
	for _, l := range a.Links.All() {
		if covers(c.token, l.Name()) {
			networks = append(networks, network{l.Name(), l.Zone().String(), a.Currency, l.Bays()})
		}
	}
	return reply(c.w, http.StatusOK, networks)
}

func (a *api) state(c *call) error { return reply(c.w, http.StatusOK, c.link.State()) }

func (a *api) stays(c *call) error {
	if err := onlyKeys(c.r, "month", "from", "to", "bay", "card", "person", "format"); err != nil {
		return err
	}
	query := c.r.URL.Query()
	filter, err := export.ParseFilter(query, c.link.Name(), time.Now().In(c.link.Zone()))
	if err != nil {
		return statusError{err, http.StatusBadRequest}
	}
	format := cmp.Or(export.Format(query.Get("format")), export.JSON)
	if format != export.JSON && format != export.CSV {
		return failure(http.StatusBadRequest, `"format" is %.20q, not json or csv`, format)
	}
	export.Serve(c.w, c.r, a.Store, filter, format, a.Currency)
	return nil
}

func (a *api) stay(c *call) error {
	stay, err := a.Store.Stay(c.r.Context(), c.link.Name(), c.r.PathValue("id"))
	if err != nil {
		return err
	}
	return reply(c.w, http.StatusOK, stay)
}

func (a *api) loads(c *call) error {
	if err := onlyKeys(c.r, "circuit", "month", "from", "to"); err != nil {
		return err
	}
	circuit := c.r.URL.Query().Get("circuit")
	from, to, err := export.Span(c.r.URL.Query(), time.Now().In(c.link.Zone()))
	switch {
	case err != nil:
		return statusError{err, http.StatusBadRequest}
	case to.Sub(from) > maxLoadSpan:
		return failure(http.StatusBadRequest, `"from" and "to" are more than 32 days apart`)
	case !slices.ContainsFunc(c.link.Charging().Circuits, func(k v1alpha1.Circuit) bool { return k.Name == circuit }):
		return failure(http.StatusBadRequest, `"circuit" is %.64q, which the network does not have`, circuit)
	}
	loads, err := a.Store.Loads(c.r.Context(), c.link.Name(), circuit, from, to)
	if err != nil {
		return err
	}
	return reply(c.w, http.StatusOK, loads)
}

func (a *api) people(c *call) error {
	people, err := a.Store.People(c.r.Context(), c.link.Name())
	if err != nil {
		return err
	}
	return reply(c.w, http.StatusOK, people)
}

func (a *api) backup(c *call) error {
	if c.token.Network != "" {
		return failure(http.StatusForbidden, "a backup holds all networks, and the token is good for only one")
	}
	if err := a.Store.AddEvents(c.r.Context(), store.Event{At: time.Now(), Kind: store.Changed, Actor: c.actor(), Text: "Took a backup."}); err != nil {
		a.Logger.Error("a backup is missing from the log", "error", err)
	}
	return export.ServeBackup(c.w, c.r, a.Store, a.TempDir)
}
