package pages

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/status"
)

// words writes text, numbers and times in the visitor's language.
type words struct {
	German bool
	// Now is on the site's clock.
	Now      time.Time
	currency string
}

// T translates a text, and fills in its blanks.
func (w words) T(english string, args ...any) string {
	text := english
	if translated, ok := german[english]; ok && w.German {
		text = translated
	}
	if len(args) == 0 {
		return text
	}
	return fmt.Sprintf(text, args...)
}

// Number writes a number with so many decimals, and its thousands marked.
func (w words) Number(v float64, decimals int) string {
	point, group := ".", ","
	if w.German {
		point, group = group, point
	}
	digits := strconv.FormatFloat(math.Abs(v), 'f', decimals, 64)
	whole, fraction, _ := strings.Cut(digits, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + group + whole[i:]
	}
	if v < 0 && strings.Trim(digits, "0.") != "" {
		whole = "−" + whole
	}
	if fraction == "" {
		return whole
	}
	return whole + point + fraction
}

func (w words) KW(kW float64) string   { return w.Number(kW, 1) + "\u00a0kW" }
func (w words) KWh(kWh float64) string { return w.Number(kWh, 1) + "\u00a0kWh" }
func (w words) Energy(wh int64) string { return w.KWh(float64(wh) / 1000) }

// Exact writes kWh to the watt-hour, without the unit.
func (w words) Exact(wh int64) string { return w.Number(float64(wh)/1000, 3) }

func (w words) Money(cents int64) string { return w.amount(float64(cents)/100, 2) }

// Price writes that of a kWh.
func (w words) Price(price float64) string { return w.amount(price, 2) }

var currencySigns = map[string]string{"EUR": "€", "GBP": "£", "USD": "$"}

func (w words) amount(v float64, decimals int) string {
	number, sign := w.Number(v, decimals), currencySigns[w.currency]
	switch {
	case sign == "":
		return number + "\u00a0" + w.currency
	case w.German:
		return number + "\u00a0" + sign
	case strings.HasPrefix(number, "−"):
		return "−" + sign + strings.TrimPrefix(number, "−")
	}
	return sign + number
}

// Time writes a time of day.
func (w words) Time(t time.Time) string { return t.In(w.Now.Location()).Format("15:04") }

// Clock writes a time near now, with its day unless that is today.
func (w words) Clock(t time.Time) string {
	if day := w.NearDay(t); day != w.T("today") {
		return day + "\u00a0" + w.Time(t)
	}
	return w.Time(t)
}

// ShortClock is Clock for little room.
func (w words) ShortClock(t time.Time) string {
	if w.NearDay(t) == w.T("tomorrow") {
		return w.T(t.In(w.Now.Location()).Format("Mon")) + "\u00a0" + w.Time(t)
	}
	return w.Clock(t)
}

// NearDay names a day that is near now.
func (w words) NearDay(t time.Time) string {
	t = t.In(w.Now.Location())
	switch t.Format(time.DateOnly) {
	case w.Now.Format(time.DateOnly):
		return w.T("today")
	case w.Now.AddDate(0, 0, 1).Format(time.DateOnly):
		return w.T("tomorrow")
	}
	if t.Sub(w.Now).Abs() < 6*24*time.Hour {
		return w.T(t.Format("Mon"))
	}
	return w.Date(t)
}

// Date writes a day within its year.
func (w words) Date(t time.Time) string {
	if w.German {
		return t.In(w.Now.Location()).Format("2.1.")
	}
	return t.In(w.Now.Location()).Format("2\u00a0Jan")
}

// Month writes a month with its year.
func (w words) Month(t time.Time) string { return w.T(t.Format("January")) + t.Format(" 2006") }

// Sentence makes a sentence of an agent's message.
func (words) Sentence(message string) string { return sentence(message) }

func sentence(message string) string {
	first, size := utf8.DecodeRuneInString(message)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(message[size:], ".") + "."
}

// Activity says in a word or two what a bay is doing.
func (w words) Activity(a link.Activity) string {
	switch a {
	case link.Free:
		return w.T("Free")
	case link.Charging:
		return w.T("Charging")
	case link.Waiting:
		return w.T("Waiting")
	case link.Done:
		return w.T("Ready")
	case link.Closed:
		return w.T("Out of service")
	default:
		return w.T("No contact")
	}
}

// skipsCheaperSlot reports whether a plan leaves a cheaper slot before the departure unused,
// as under a rule that gives the first kWh at once, which the status does not name.
func skipsCheaperSlot(car *link.Car) bool {
	return slices.ContainsFunc(car.Plan, func(s link.PlanSlot) bool {
		return s.Start.Before(car.Departure) && s.KW < 0.05 && s.Price < car.Plan[0].Price-0.005
	})
}

// Why says in plain words why a car gets what it gets.
func (w words) Why(bay link.Bay) string {
	switch bay.Reason {
	case "", status.ChargerOffline:
		return w.T("There is no contact with the charger just now. It goes on with its last plan.")
	case status.OutOfService, status.Closed:
		return w.T("This bay is out of service. Please use another.")
	case status.NoCar:
		return w.T("No car is plugged in.")
	case status.Starting, status.Planning:
		return w.T("The plan for this car is being made.")
	case status.CarFull:
		return w.T("The car takes no more. It is full, or has paused by itself.")
	case status.NeedMet:
		return w.T("The car has all that was asked for.")
	case status.CheaperLater:
		return w.T("Electricity is cheaper later, and there is time to wait for it.")
	case status.OthersFirst:
		return w.T("The supply is fully used, and cars that leave sooner go first.")
	case status.WaitingItsTurn:
		return w.T("The cars take turns, and this one's turn is coming.")
	case status.MinimumPause:
		return w.T("A short pause spares the car from being switched on and off too often.")
	case status.ShortOfShare:
		return w.T("The supply is fully used, so the cars share what there is.")
	case status.CarTakesLess:
		return w.T("The car takes less than it could have.")
	case status.PeakHeld:
		return w.T("The site uses much power just now, so the cars take less for a while.")
	case status.NoSurplus:
		return w.T("It charges only with power that the site has to spare, and there is too little now.")
	case status.AsPlanned:
		if bay.Car != nil && bay.Car.AtOnce {
			return w.T("It charges as fast as the site allows, whatever the price.")
		}
		if bay.Car != nil && bay.Car.SurplusOnly {
			return w.T("It charges with power that the site has to spare.")
		}
		if bay.Car != nil && len(bay.Car.Plan) > 0 && bay.Car.Plan[0].KW < bay.LimitKW/2 {
			return w.T("It charges for a while now, and goes on later as the plan shows.")
		}
		if bay.Car != nil && skipsCheaperSlot(bay.Car) {
			return w.T("It charges now, and does not wait for a lower price.")
		}
		return w.T("This is one of the best times to charge before the car leaves.")
	default:
		return w.T("A fault on the site holds charging back.")
	}
}
