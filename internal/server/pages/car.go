package pages

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/site/messages"
)

// carCard is a car and its plan, as its driver and the owner see it.
type carCard struct {
	V *visit
	link.Bay
	Headline string
	// Progress is the part of the planned energy that the car has.
	Progress     string
	Power, Price *chart
	// Change says what the driver's last tap has changed.
	Change string
	// Form is nil for the owner.
	Form *wishForm
}

// wishForm offers the departures and energies that take one tap.
type wishForm struct {
	Action     string
	Energies   []choice
	Departures []choice
}

type choice struct {
	Value, Label, Hint string
	Chosen             bool
}

func newCarCard(v *visit, bay link.Bay) *carCard {
	car := bay.Car
	card := &carCard{V: v, Bay: bay, Headline: v.Activity(bay.Activity), Progress: percent(float64(car.EnergyWh) / max(1, 1000*car.PlannedKWh))}
	switch day := v.NearDay(car.StartsAt); {
	case bay.Activity == link.Charging && bay.PowerKW > 0:
		card.Headline = v.T("Charging at %s", v.KW(bay.PowerKW))
	case bay.Activity != link.Waiting || !car.StartsAt.After(v.Now):
	case day == v.T("today"):
		card.Headline = v.T("Starts at %s", v.Time(car.StartsAt))
	case day == v.T("tomorrow"):
		card.Headline = v.T("Starts tomorrow at %s", v.Time(car.StartsAt))
	default:
		card.Headline = v.T("Starts %s", v.Clock(car.StartsAt))
	}
	if len(car.Plan) < 2 || bay.Activity == link.Done {
		return card
	}
	slot := car.Plan[1].Start.Sub(car.Plan[0].Start)
	var power, prices []step
	for _, s := range car.Plan {
		power, prices = append(power, step{s.Start, s.Start.Add(slot), s.KW}), append(prices, step{s.Start, s.Start.Add(slot), s.Price})
	}
	from, to := power[0].from.In(v.Now.Location()), power[len(power)-1].to
	card.Power, card.Price = v.powerChart(from, to, power, []step{{value: bay.MaxKW}}), v.priceChart(from, to, prices)
	card.Power.Label, card.Power.Size = v.T("Power in each hour, and the price"), "middle"
	card.Power.area("cars", power)
	return card
}

// forDriver adds the form, and what has changed since the plan that the query names.
func (c *carCard) forDriver(action string, u usual) *carCard {
	v, car := c.V, c.Car
	c.Form = &wishForm{Action: action, Energies: []choice{{Label: v.T("Until full"), Chosen: !car.NeedStated}}}
	energies := []float64{10, 20, 40}
	if car.NeedStated && !slices.Contains(energies, car.NeedKWh) {
		energies[2] = car.NeedKWh
		slices.Sort(energies)
	}
	for _, kWh := range energies {
		c.Form.Energies = append(c.Form.Energies, choice{Value: fmt.Sprint(kWh), Label: v.Number(kWh, decimalsOf(kWh)) + "\u00a0kWh", Chosen: car.NeedStated && kWh == car.NeedKWh})
	}
	usualAt := messages.Leaving{At: u.Time}.Next(v.Now)
	soon := v.Now.Add(15 * time.Minute).Truncate(30 * time.Minute)
	times := []time.Time{soon.Add(2 * time.Hour), soon.Add(4 * time.Hour), messages.Leaving{At: "07:00"}.Next(soon.Add(time.Hour)), messages.Leaving{At: "17:00"}.Next(soon.Add(time.Hour))}
	if !usualAt.IsZero() && !slices.ContainsFunc(times, usualAt.Equal) {
		times[1] = usualAt
	}
	slices.SortFunc(times, time.Time.Compare)
	for _, t := range slices.CompactFunc(times, time.Time.Equal) {
		option := choice{Value: fmt.Sprint(t.Unix()), Label: v.Time(t), Hint: v.NearDay(t), Chosen: car.DepartureStated && !car.AskedAtOnce && t.Equal(car.Departure)}
		if t.Equal(usualAt) {
			option.Hint = v.T("as usual")
		}
		c.Form.Departures = append(c.Form.Departures, option)
	}
	c.Change = c.changeSince(v.r.URL.Query())
	return c
}

// before is the query with which the page after a tap can say what that has changed.
func before(car *link.Car) string {
	return "?" + url.Values{"was": {fmt.Sprint(car.Stay, " ", max(0, car.DoneAt.Unix()), " ", car.PlannedCents)}}.Encode()
}

func (c *carCard) changeSince(query url.Values) string {
	var stay string
	var doneUnix, cents int64
	if _, err := fmt.Sscan(query.Get("was"), &stay, &doneUnix, &cents); err != nil || stay != c.Car.Stay {
		return ""
	}
	v, parts := c.V, []string{c.V.T("Saved.")}
	if doneAt := time.Unix(doneUnix, 0); doneUnix > 0 && !c.Car.DoneAt.IsZero() && !doneAt.Equal(c.Car.DoneAt) {
		parts = append(parts, v.T("Ready by %s, in place of %s.", v.Clock(c.Car.DoneAt), v.Clock(doneAt)))
	}
	// A cent or two come and go with each plan.
	switch more := c.Car.PlannedCents - cents; {
	case more > 2:
		parts = append(parts, v.T("It costs %s more.", v.Money(more)))
	case more < -2:
		parts = append(parts, v.T("It costs %s less.", v.Money(-more)))
	case len(parts) == 1:
		parts = append(parts, v.T("The plan stays as it was."))
	}
	return strings.Join(parts, " ")
}

// usual is a departure that holds for each stay, and perhaps an energy. Time is empty where there is none.
type usual struct {
	Time string
	kWh  *float64
}

// request returns the usual wish for a car that is there now.
func (u usual) request(now time.Time) messages.Request {
	return messages.Request{Departure: messages.Leaving{At: u.Time}.Next(now), EnergyKWh: u.kWh}
}

const (
	maxWishKWh   = 1000
	maxWishAhead = 7 * 24 * time.Hour
)

// parseEnergy reads a driver's kWh. Empty text asks for a full battery, which is nil.
func parseEnergy(v *visit, text string) (*float64, error) {
	kWh, err := parseNumber(text)
	if err != nil || kWh != nil && !(*kWh > 0 && *kWh <= maxWishKWh) {
		return nil, badInput("%s", v.T("Choose an energy of up to 1,000 kWh."))
	}
	return kWh, nil
}

// parseNumber takes a comma for the point too. Empty text gives nil.
func parseNumber(text string) (*float64, error) {
	if text == "" {
		return nil, nil
	}
	var number float64
	if _, err := fmt.Sscanf(strings.Replace(text, ",", ".", 1)+"\n", "%f\n", &number); err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return nil, fmt.Errorf("%.20q is not a number", text)
	}
	return &number, nil
}

// parseWish reads the wishForm. With no new departure, one that was stated stays.
func parseWish(v *visit, car *link.Car) (r messages.Request, err error) {
	r.EnergyKWh, err = parseEnergy(v, v.form("energy"))
	if err != nil {
		return r, err
	}
	r.AtOnce = v.form("now") != ""
	if car.DepartureStated && car.Departure.After(v.Now) {
		r.Departure = car.Departure
	}
	var unix int64
	switch {
	case r.AtOnce:
		return r, nil
	case v.form("leave") != "":
		_, _ = fmt.Sscan(v.form("leave"), &unix) // 0 is refused below.
		r.Departure = time.Unix(unix, 0)
	case v.form("time") != "":
		r.Departure = messages.Leaving{At: v.form("time")}.Next(v.Now)
	case r.EnergyKWh != nil || car.NeedStated:
		r.AtOnce = car.AskedAtOnce
		return r, nil
	}
	if !r.Departure.After(v.Now) || r.Departure.Sub(v.Now) > maxWishAhead {
		return r, badInput("%s", v.T("Choose a time within the next week."))
	}
	return r, nil
}
