package pages

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
)

type rulesView struct {
	Rules  []ruleRow
	People []store.Person
	Days   []string
}

// ruleRow is a rule in words. One of the manifest has no ID.
type ruleRow struct{ ID, For, Says string }

func (p *pages) rulesPage(v *visit) error {
	people, err := p.Store.People(v.r.Context(), v.Site.Name())
	if err != nil {
		return err
	}
	holders := map[string]string{}
	for _, person := range people {
		for _, card := range person.Cards {
			holders[strings.ToUpper(card)] = person.Name
		}
	}
	view := rulesView{People: people, Days: []string{"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"}}
	for _, rule := range v.Site.Rules() {
		view.Rules = append(view.Rules, ruleRow{rule.ID, whoseRule(&rule.Rule, holders[strings.ToUpper(rule.Card)]), describeRule(&rule.Rule)})
	}
	for _, rule := range v.Site.ManifestRules() {
		view.Rules = append(view.Rules, ruleRow{"", whoseRule(&rule, holders[strings.ToUpper(rule.Card)]), describeRule(&rule)})
	}
	return show(p, v, "rules", view)
}

func whoseRule(r *messages.Rule, holder string) string {
	who := "Every car"
	switch {
	case holder != "":
		who = holder + ", card " + r.Card
	case r.Card != "":
		who = "Card " + r.Card
	}
	if r.Bay != "" {
		who += " at " + r.Bay
	}
	return who
}

func describeRule(r *messages.Rule) string {
	var parts []string
	add := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	if r.AtOnce != nil && *r.AtOnce {
		add("charges at once")
	} else if r.AtOnce != nil {
		add("waits for good prices")
	}
	if r.SurplusOnly != nil && *r.SurplusOnly {
		add("charges from surplus only")
	} else if r.SurplusOnly != nil {
		add("charges from the grid too")
	}
	if r.FirstKWh != nil {
		add("gets the first %g kWh at once", *r.FirstKWh)
	}
	for _, leaving := range r.Leaves {
		add("leaves at %s (%s)", leaving.At, cmp.Or(strings.Join(leaving.Days, ", "), "every day"))
	}
	if r.EnergyKWh != nil {
		add("needs %g kWh", *r.EnergyKWh)
	}
	if r.Firm != nil && *r.Firm {
		add("is promised that, whatever the price")
	}
	if r.Priority != "" {
		add("has %s priority", strings.ToLower(string(r.Priority)))
	}
	return sentence(strings.Join(parts, "; "))
}

func (p *pages) changeRule(v *visit) (err error) {
	id, verb := v.form("delete"), "Deleted"
	var rule, sent messages.Rule
	if id == "" {
		id, verb = "owner-"+rand.Text()[:10], "Added"
		rule, err = parseRule(v)
		if err != nil {
			return err
		}
		sent = rule
	} else {
		rules := v.Site.Rules()
		i := slices.IndexFunc(rules, func(r link.Rule) bool { return r.ID == id })
		if i < 0 {
			return store.ErrNotFound
		}
		rule = rules[i].Rule
	}
	answer, err := v.Site.SetRule(v.r.Context(), id, sent)
	if answer.State == messages.Withdrawn {
		answer = messages.Ack{State: messages.Accepted}
	}
	outcome, wasSent := link.Outcome(link.Describe(answer), err)
	if !wasSent {
		return err
	}
	text := fmt.Sprintf("%s a rule. %s: %s %s", verb, whoseRule(&rule, ""), describeRule(&rule), outcome)
	v.Site.Note(v.r.Context(), store.Event{Kind: store.Changed, Bay: rule.Bay, Card: rule.Card, Actor: v.Login, Text: text})
	return p.next(v, v.Base()+"/rules", notice{text, err != nil || answer.State == messages.Refused})
}

func parseRule(v *visit) (messages.Rule, error) {
	rule := messages.Rule{Bay: v.form("bay"), Card: v.form("card"), Priority: messages.Priority(v.form("priority"))}
	if v.form("atOnce") != "" {
		rule.AtOnce = new(v.form("atOnce") == "yes")
	}
	if v.form("surplusOnly") != "" {
		rule.SurplusOnly = new(v.form("surplusOnly") == "yes")
	}
	if v.form("firm") != "" {
		rule.Firm = new(true)
	}
	if v.form("leaves") != "" {
		rule.Leaves = []messages.Leaving{{At: v.form("leaves"), Days: v.r.PostForm["days"]}}
	}
	var firstErr, energyErr error
	rule.FirstKWh, firstErr = parseNumber(v.form("firstKWh"))
	rule.EnergyKWh, energyErr = parseNumber(v.form("energyKWh"))
	switch err := errors.Join(firstErr, energyErr); {
	case err != nil:
		return rule, badInput("An energy is wrong: %v.", err)
	case len(v.r.PostForm["days"]) > 0 && len(rule.Leaves) == 0:
		return rule, badInput("The days need a time at which the car leaves.")
	case rule.Empty():
		return rule, badInput("The rule says nothing yet.")
	}
	return rule, nil
}
