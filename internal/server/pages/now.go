package pages

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
)

const (
	// roomyBays is the most bays that are each shown with their figures. More are shown as small squares.
	roomyBays = 60
	// mostFaults and mostFaultyBays bound the list of faults.
	mostFaults, mostFaultyBays = 12, 8
)

type nowView struct {
	*link.State
	Whole                link.Circuit
	Cars, Charging, Free int
	Faults               []faultView
	MoreFaults           int
	Compact              bool
	Circuits             []*circuitView
	Plants               []plantTile
	Day                  *loadCharts
}

type faultView struct {
	link.Fault
	MoreBays int
}

type circuitView struct {
	link.Circuit
	// Cars and Other are the widths of the bar's parts. Other takes in what is kept free for other load.
	Cars, Other string
	Tiles       []tile
	faulty      bool
}

type tile struct {
	link.Bay
	// Number is the end of its name, for a small square.
	Number, Progress string
}

func (p *pages) nowPage(v *visit) error {
	state := v.Site.State()
	view := nowView{State: state, Whole: state.Circuits[0], Compact: len(state.Bays) > roomyBays, MoreFaults: max(0, len(state.Faults)-mostFaults)}
	for _, fault := range state.Faults[:min(len(state.Faults), mostFaults)] {
		more := max(0, len(fault.Bays)-mostFaultyBays)
		fault.Bays = fault.Bays[:len(fault.Bays)-more]
		view.Faults = append(view.Faults, faultView{fault, more})
	}
	for _, plant := range state.Plants {
		view.Plants = append(view.Plants, v.plantTile(plant))
	}
	byName := map[string]*circuitView{}
	for _, c := range state.Circuits {
		otherKW := c.LimitKW - *cmp.Or(c.HeadroomKW, &c.LimitKW)
		byName[c.Name] = &circuitView{Circuit: c, Cars: percent(c.CarsKW / max(c.LimitKW, 0.01)), Other: percent(1 - otherKW/max(c.LimitKW, 0.01))}
		view.Circuits = append(view.Circuits, byName[c.Name])
	}
	for _, bay := range state.Bays {
		t, c := tile{Bay: bay, Number: bay.Name[len(strings.TrimRight(bay.Name, "0123456789")):], Progress: "0%"}, byName[bay.Circuit]
		if bay.Car != nil {
			view.Cars++
			t.Progress = percent(float64(bay.Car.EnergyWh) / max(1, 1000*bay.Car.NeedKWh))
		}
		switch bay.Activity {
		case link.Charging:
			view.Charging++
		case link.Free:
			view.Free++
		case link.Done:
			t.Progress = "100%"
		default:
		}
		t.Number = cmp.Or(t.Number[max(0, len(t.Number)-3):], bay.Name[:1])
		c.Tiles, c.faulty = append(c.Tiles, t), c.faulty || len(bay.Faults) > 0
	}
	// The whole site stays first.
	slices.SortStableFunc(view.Circuits[1:], func(a, b *circuitView) int { return rank(b.faulty) - rank(a.faulty) })
	var err error
	view.Day, err = p.loadCharts(v, view.Whole.Name, v.Now.Add(-day), v.Now)
	if err != nil {
		return err
	}
	return show(p, v, "now", view)
}

func rank(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

type bayDetails struct {
	link.Bay
	Card          *carCard
	Person        string
	Bound         bool
	OrderedClosed bool
	DriverPath    string
	Stays         []store.Stay
}

func (p *pages) bayPage(v *visit) error {
	ctx := v.r.Context()
	bay, exists := v.Site.Bay(v.r.PathValue("bay"))
	if !exists {
		return store.ErrNotFound
	}
	view := bayDetails{Bay: bay, OrderedClosed: v.Site.OrderedClosed(bay.Name)}
	codes, err := p.codes(v)
	if err != nil {
		return err
	}
	view.DriverPath = "/b/" + codes[bay.Name]
	if bay.Car != nil {
		var personErr error
		view.Card = newCarCard(v, bay)
		view.Person, personErr = p.Store.HolderOf(ctx, v.Site.Name(), bay.Car.Card)
		view.Bound, _, err = p.Store.Binding(ctx, v.Site.Name(), bay.Car.Stay, "")
		if err := errors.Join(err, personErr); err != nil {
			return err
		}
	}
	err = p.Store.EachStay(ctx, store.Filter{Network: v.Site.Name(), Bay: bay.Name, From: v.Now.Add(-7 * day), To: v.Now.Add(day)}, func(s *store.Stay) error {
		view.Stays = append(view.Stays, *s)
		return nil
	})
	if err != nil {
		return err
	}
	slices.Reverse(view.Stays)
	return show(p, v, "bay", view)
}

func (p *pages) orderBay(v *visit) error {
	ctx, order := v.r.Context(), v.form("order")
	bay, exists := v.Site.Bay(v.r.PathValue("bay"))
	if !exists {
		return store.ErrNotFound
	}
	var what string
	var err error
	switch order {
	case "close", "open":
		what, err = link.DescribeService(order == "close"), v.Site.SetClosed(ctx, bay.Name, order == "close")
	case "release":
		what, err = "Released the bay for the next phone that scans it.", p.Store.Release(ctx, v.Site.Name(), v.form("stay"))
	default:
		what, err = fmt.Sprintf("Told the charger to %s.", strings.ToLower(order)), v.Site.Command(ctx, bay.Name, device.Command{Action: device.Action(order)})
	}
	outcome, sent := link.Outcome("Done.", err)
	if !sent {
		return err
	}
	v.Site.Note(ctx, store.Event{Kind: store.Changed, Bay: bay.Name, Actor: v.Login, Text: what + " " + outcome})
	return p.next(v, v.Base()+"/bays/"+bay.Name, notice{what + " " + outcome, err != nil})
}
