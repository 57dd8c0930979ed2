package pages

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
)

// A phone is known by a secret in a cookie, and keeps its usual departure in another. The server knows no more of it.
const (
	phoneCookie   = "phone"
	usualCookie   = "usual"
	phoneLifetime = 400 * 24 * time.Hour
)

// bayView is the page behind a QR code. It has a Card or a Receipt only for the phone that the stay is bound to.
type bayView struct {
	Name string
	// Path is the code's own.
	Path     string
	Activity link.Activity
	// Claimable is the id of a stay that no phone has yet.
	Claimable string
	Taken     bool
	Card      *carCard
	Receipt   *store.Stay
	Usual     usual
}

// Saved is what the receipt's stay has saved by waiting.
func (b bayView) Saved() int64 { return b.Receipt.AtOnceCents - b.Receipt.CostCents }

// bayOfCode returns the bay that the path's code is printed on.
func (p *pages) bayOfCode(v *visit) (link.Bay, bayView, error) {
	p.pickLanguage(v)
	known, err := p.Store.BayOfCode(v.r.Context(), v.r.PathValue("code"))
	if err == nil {
		err = v.at(p.Links.Get(known.Network))
	}
	if err != nil {
		return link.Bay{}, bayView{}, err
	}
	bay, exists := v.Site.Bay(known.Name)
	if !exists {
		err = store.ErrNotFound
	}
	return bay, bayView{Name: bay.Name, Path: "/b/" + known.Code, Activity: bay.Activity}, err
}

// scanned binds nothing itself, since apps fetch a link to preview it. The page's script posts the claim.
func (p *pages) scanned(v *visit) error {
	bay, view, err := p.bayOfCode(v)
	if err != nil {
		return err
	}
	// A browser that refuses the cookie then binds no stay that it could not open.
	phone := auth.Cookie(v.r, phoneCookie)
	if phone == "" {
		phone = rand.Text()
	}
	p.Front.SetCookie(v.w, v.r, phoneCookie, phone, phoneLifetime)
	if bay.Car != nil {
		bound, own, err := p.Store.Binding(v.r.Context(), v.Site.Name(), bay.Car.Stay, phone)
		switch {
		case err != nil:
			return err
		case own:
			return p.next(v, view.Path+"/"+bay.Car.Stay, notice{})
		case bound:
			view.Taken = true
		default:
			view.Claimable = bay.Car.Stay
		}
	}
	return show(p, v, "driver", view)
}

// claim binds a stay to the phone. The stay then has its own address, so that a tab left open never claims the next car.
func (p *pages) claim(v *visit) error {
	bay, view, err := p.bayOfCode(v)
	if err != nil {
		return err
	}
	phone := auth.Cookie(v.r, phoneCookie)
	if phone == "" {
		return badInput("%s", v.T("This page needs a cookie to know your phone again. Please allow it, and scan once more."))
	}
	if bay.Car == nil || bay.Car.Stay != v.form("stay") {
		return p.next(v, view.Path, notice{})
	}
	err = p.Store.Bind(v.r.Context(), v.Site.Name(), bay.Car.Stay, phone, v.Now)
	if errors.Is(err, store.ErrTaken) {
		return p.next(v, view.Path, notice{})
	} else if err != nil {
		return err
	}
	to := view.Path + "/" + bay.Car.Stay
	if u := phonesUsual(v); u.Time != "" && !bay.Car.DepartureStated {
		return p.sendWish(v, bay, u.request(v.Now), "driver's phone", to)
	}
	return p.next(v, to, notice{})
}

// ownStay is bayOfCode for the phone that the path's stay is bound to. It reports false, and shows the bay as taken, to any other.
func (p *pages) ownStay(v *visit) (bay link.Bay, view bayView, own bool, err error) {
	bay, view, err = p.bayOfCode(v)
	if err == nil {
		_, own, err = p.Store.Binding(v.r.Context(), v.Site.Name(), v.r.PathValue("stay"), auth.Cookie(v.r, phoneCookie))
	}
	if err != nil || own {
		return bay, view, own, err
	}
	view.Taken = bay.Car != nil
	return bay, view, false, render(p, v, http.StatusForbidden, "driver", view)
}

func (p *pages) stayPage(v *visit) error {
	bay, view, own, err := p.ownStay(v)
	if !own {
		return err
	}
	stay := v.r.PathValue("stay")
	if bay.Car != nil && bay.Car.Stay == stay {
		view.Usual = phonesUsual(v)
		view.Card = newCarCard(v, bay).forDriver(view.Path+"/"+stay, view.Usual)
		return show(p, v, "driver", view)
	}
	switch record, err := p.Store.Stay(v.r.Context(), v.Site.Name(), stay); {
	case err == nil:
		view.Receipt = &record
	case errors.Is(err, store.ErrNotFound):
		// The car has just left and its record is on the way, or its agent is out of reach.
		view.Activity = link.Unknown
	default:
		return err
	}
	return show(p, v, "driver", view)
}

func (p *pages) wishByPhone(v *visit) error {
	bay, view, own, err := p.ownStay(v)
	if !own {
		return err
	}
	to := view.Path + "/" + v.r.PathValue("stay")
	if v.form("forget") != "" {
		p.Front.SetCookie(v.w, v.r, usualCookie, "", 0)
		return p.next(v, to, notice{Text: v.T("The usual departure is forgotten.")})
	}
	if bay.Car == nil || bay.Car.Stay != v.r.PathValue("stay") {
		return p.next(v, to, notice{v.T("The charger has not taken your wish."), true})
	}
	wish, err := parseWish(v, bay.Car)
	if err != nil {
		return err
	}
	if v.form("remember") != "" && !wish.Departure.IsZero() {
		value := v.Time(wish.Departure)
		if wish.EnergyKWh != nil {
			value += fmt.Sprint("/", *wish.EnergyKWh)
		}
		p.Front.SetCookie(v.w, v.r, usualCookie, value, phoneLifetime)
	}
	return p.sendWish(v, bay, wish, "driver's phone", to)
}

func phonesUsual(v *visit) usual {
	clock, energy, _ := strings.Cut(auth.Cookie(v.r, usualCookie), "/")
	kWh, err := parseEnergy(v, energy)
	if err != nil || (messages.Leaving{At: clock}).Check() != nil {
		return usual{}
	}
	return usual{clock, kWh}
}

// sendWish passes a driver's wish to the bay's agent, and goes on to a page that shows what has come of it.
func (p *pages) sendWish(v *visit, bay link.Bay, wish messages.Request, actor, to string) error {
	if !p.wishes.Allow(v.Now, bay.Car.Stay) {
		return statusError{v.T("That was a lot of changes. Please wait a moment."), http.StatusTooManyRequests}
	}
	answer, err := v.Site.Request(v.r.Context(), link.Address{Kind: messages.SessionKind, Bay: bay.Name}, wish)
	if outcome, sent := link.Outcome(link.Describe(answer), err); sent {
		v.Site.Note(v.r.Context(), store.Event{
			Kind: store.Requested, Bay: bay.Name, Stay: bay.Car.Stay, Card: bay.Car.Card, Actor: actor, Text: v.Site.DescribeRequest(&wish) + " " + outcome,
		})
	}
	switch {
	case errors.Is(err, link.ErrNoAnswer):
		return p.next(v, to, notice{v.T("The charger has not answered yet. It will get your wish when it is back."), true})
	case err != nil:
		return err
	case answer.State == messages.Overruled:
		return p.next(v, to, notice{v.T("The operator has set this car's departure, and that comes first."), true})
	case answer.State == messages.Refused, answer.State == messages.Ended:
		return p.next(v, to, notice{v.T("The charger has not taken your wish."), true})
	}
	return p.next(v, to+before(bay.Car), notice{})
}
