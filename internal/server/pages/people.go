package pages

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/server/store"
)

const peopleOnAPage = 100

type peopleView struct {
	People []store.Person
	Pages  pager
	// Loose holds the cards that were used lately, and are nobody's.
	Loose []string
	// NewLink is shown this once.
	NewLink *code
}

func (p *pages) peoplePage(v *visit) error { return p.showPeople(v, nil) }

func (p *pages) showPeople(v *visit, newLink *code) error {
	ctx, view := v.r.Context(), peopleView{NewLink: newLink}
	people, err := p.Store.People(ctx, v.Site.Name())
	accounts, accountsErr := p.Store.Accounts(ctx, store.Filter{Network: v.Site.Name(), From: v.Now.Add(-31 * day), To: v.Now.Add(day), NoPerson: true})
	if err := errors.Join(err, accountsErr); err != nil {
		return err
	}
	listed := map[string]bool{"": true}
	for _, person := range people {
		for _, card := range person.Cards {
			listed[strings.ToUpper(card)] = true
		}
	}
	add := func(card string) {
		if !listed[strings.ToUpper(card)] {
			listed[strings.ToUpper(card)], view.Loose = true, append(view.Loose, card)
		}
	}
	for _, bay := range v.Site.State().Bays {
		if bay.Car != nil {
			add(bay.Car.Card)
		}
	}
	for _, account := range accounts {
		add(account.Card)
	}
	view.People, view.Pages = paginate(v, people, peopleOnAPage)
	return show(p, v, "people", view)
}

func (p *pages) giveCard(v *visit) error {
	name, err := parseName(v, "name")
	if err != nil {
		return err
	}
	card, err := parseName(v, "card")
	if err != nil {
		return err
	}
	if err := p.checkNamesake(v, name); err != nil {
		return err
	}
	person, err := p.Store.GiveCard(v.r.Context(), v.Site.Name(), name, card)
	if errors.Is(err, store.ErrTaken) {
		return badInput("The card %s is somebody else's. Take it from them first.", card)
	} else if err != nil {
		return err
	}
	return p.donePerson(v, person, fmt.Sprintf("Gave the card %s to %s.", card, name))
}

// checkNamesake keeps a newcomer from getting the statement and the personal link of somebody with the same name.
func (p *pages) checkNamesake(v *visit, name string) error {
	people, err := p.Store.People(v.r.Context(), v.Site.Name())
	listed := slices.ContainsFunc(people, func(person store.Person) bool { return person.Name == name })
	switch further := v.form("further") != ""; {
	case err != nil:
		return err
	case listed && !further:
		return badInput("%s is listed already. If this is somebody else, add what tells them apart, such as the flat. If not, tick that this is a further card.", name)
	case further && !listed:
		return badInput("Nobody is listed as %s, so this is no further card.", name)
	}
	return nil
}

func (p *pages) donePerson(v *visit, person int64, text string) error {
	v.Site.Note(v.r.Context(), store.Event{Kind: store.Changed, Actor: v.Login, Person: person, Text: text})
	return p.next(v, v.Base()+"/people", notice{Text: text})
}

func (p *pages) changePerson(v *visit) error {
	ctx := v.r.Context()
	id, _ := strconv.ParseInt(v.r.PathValue("id"), 10, 64) // Nobody has the id 0.
	person, err := p.Store.Person(ctx, v.Site.Name(), id)
	if err != nil {
		return err
	}
	switch card := v.r.PostFormValue("take"); {
	case slices.Contains(person.Cards, card):
		// The card's next holder must not inherit its rules.
		if err := errors.Join(v.Site.ForgetCard(ctx, card), p.Store.TakeCard(ctx, id, card)); err != nil {
			return err
		}
		return p.donePerson(v, id, fmt.Sprintf("Took the card %s from %s, with its rules and requests.", card, person.Name))
	case v.form("link") != "":
		secret, err := p.Store.NewLink(ctx, id)
		if err != nil {
			return err
		}
		v.Site.Note(ctx, store.Event{Kind: store.Changed, Actor: v.Login, Person: id, Text: "Made a personal link for " + person.Name + "."})
		link, err := newCode(person.Name, p.Front.Origin(v.r)+"/p/"+secret)
		if err != nil {
			return err
		}
		return p.showPeople(v, &link)
	case v.form("delete") != "":
		for _, card := range person.Cards {
			if err := v.Site.ForgetCard(ctx, card); err != nil {
				return err
			}
		}
		stays, err := p.Store.DeletePerson(ctx, person)
		if err != nil {
			return err
		}
		return p.donePerson(v, 0, fmt.Sprintf("Deleted a person, with their cards and %d stays.", stays))
	}
	return store.ErrNotFound
}
