package pages

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/server/export"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
)

// personalView is the page behind a personal link.
type personalView struct {
	Name, Path string
	Cards      []*carCard
	Usual      usual
	Month      store.Total
}

func (p *pages) personOfLink(v *visit) (person store.Person, path string, err error) {
	p.pickLanguage(v)
	person, err = p.Store.PersonOfLink(v.r.Context(), v.r.PathValue("secret"))
	if err == nil {
		err = v.at(p.Links.Get(person.Network))
	}
	return person, "/p/" + v.r.PathValue("secret"), err
}

// usualRuleID names the standing rule that holds a card's usual departure. A card may have any characters, and an id may not.
func usualRuleID(card string) string {
	return fmt.Sprintf("usual-%.8x", sha256.Sum256([]byte(strings.ToUpper(card))))
}

func personsUsual(l *link.Link, person store.Person) usual {
	for _, rule := range l.Rules() {
		if len(rule.Leaves) > 0 && slices.ContainsFunc(person.Cards, func(card string) bool { return rule.ID == usualRuleID(card) }) {
			return usual{rule.Leaves[0].At, rule.EnergyKWh}
		}
	}
	return usual{}
}

func (p *pages) personalPage(v *visit) error {
	person, path, err := p.personOfLink(v)
	if err != nil {
		return err
	}
	view := personalView{Name: person.Name, Path: path, Usual: personsUsual(v.Site, person)}
	for _, card := range person.Cards {
		for _, name := range v.Site.BaysOfCard(card) {
			if bay, _ := v.Site.Bay(name); bay.Car != nil && strings.EqualFold(bay.Car.Card, card) {
				view.Cards = append(view.Cards, newCarCard(v, bay).forDriver(path+"/"+name+"/"+bay.Car.Stay, view.Usual))
			}
		}
	}
	filter := store.Filter{Network: person.Network, Person: person.ID}
	filter.From, filter.To, _ = export.Span(nil, v.Now)
	accounts, err := p.Store.Accounts(v.r.Context(), filter)
	if err != nil {
		return err
	}
	for _, account := range accounts {
		view.Month.Add(account.Total)
	}
	return show(p, v, "personal", view)
}

func (p *pages) wishByLink(v *visit) error {
	person, path, err := p.personOfLink(v)
	if err != nil {
		return err
	}
	bay, _ := v.Site.Bay(v.r.PathValue("bay"))
	if bay.Car == nil || bay.Car.Stay != v.r.PathValue("stay") || !slices.ContainsFunc(person.Cards, func(card string) bool { return strings.EqualFold(card, bay.Car.Card) }) {
		return p.next(v, path, notice{v.T("The charger has not taken your wish."), true})
	}
	wish, err := parseWish(v, bay.Car)
	if err != nil {
		return err
	}
	if v.form("remember") != "" && !wish.Departure.IsZero() {
		if err := p.keepUsual(v, person, usual{v.Time(wish.Departure), wish.EnergyKWh}); err != nil {
			return err
		}
	}
	return p.sendWish(v, bay, wish, "personal link", path)
}

func (p *pages) setUsual(v *visit) error {
	person, path, err := p.personOfLink(v)
	if err != nil {
		return err
	}
	u, said := usual{}, v.T("The usual departure is forgotten.")
	if v.form("forget") == "" {
		u = personsUsual(v.Site, person)
		u.Time, said = v.form("time"), v.T("Saved.")
		if (messages.Leaving{At: u.Time}).Check() != nil {
			return badInput("%s", v.T("Choose a time within the next week."))
		}
	}
	if err := p.keepUsual(v, person, u); err != nil {
		return err
	}
	return p.next(v, path, notice{Text: said})
}

// keepUsual makes a standing rule for each of a person's cards, which the agents follow without the server.
func (p *pages) keepUsual(v *visit, person store.Person, u usual) error {
	if !p.wishes.Allow(v.Now, fmt.Sprint("person ", person.ID)) {
		return statusError{v.T("That was a lot of changes. Please wait a moment."), http.StatusTooManyRequests}
	}
	text, rule := "Forgot the usual departure.", messages.Rule{}
	for _, card := range person.Cards {
		if u.Time != "" {
			text, rule = "Set the usual departure to "+u.Time+".", messages.Rule{Card: card, Leaves: []messages.Leaving{{At: u.Time}}, EnergyKWh: u.kWh}
		}
		answer, err := v.Site.SetRule(v.r.Context(), usualRuleID(card), rule)
		if err != nil && !errors.Is(err, link.ErrNoAnswer) {
			return err
		}
		if answer.State == messages.Refused {
			return statusError{v.T("The charger has not taken your wish."), http.StatusConflict}
		}
	}
	v.Site.Note(v.r.Context(), store.Event{Kind: store.Changed, Actor: person.Name, Person: person.ID, Text: text})
	return nil
}

func (p *pages) personalStatement(v *visit) error {
	person, path, err := p.personOfLink(v)
	if err != nil {
		return err
	}
	filter := store.Filter{Network: person.Network, Person: person.ID}
	filter.From, filter.To, err = monthOf(v)
	if err != nil {
		return err
	}
	return p.showStatement(v, filter, person.Name, path)
}
