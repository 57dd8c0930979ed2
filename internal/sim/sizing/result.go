package sizing

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"

	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/sim/replay"
)

// Version is that of the JSON form. Keys may be added without raising it.
const Version = 1

// Unit is that of the limit which is varied.
type Unit string

// A circuit that has both limits is sized in kW.
const (
	KW      Unit = "kW"
	Amperes Unit = "A"
)

// Result is the answer for one site.
type Result struct {
	Version  int       `json:"version"`
	Name     string    `json:"name"`
	From     time.Time `json:"from"`
	To       time.Time `json:"to"`
	Sessions int       `json:"sessions"`
	Circuit  string    `json:"circuit"`
	Unit     Unit      `json:"unit"`
	Share    float64   `json:"share"`
	// ShortAnyway counts the cars that leave short even with no limit. UnlimitedPeakKW is the site's peak then.
	ShortAnyway     int     `json:"shortAnyway"`
	UnlimitedPeakKW float64 `json:"unlimitedPeakKW"`
	// WorstLoad is the other load that the manifest says the circuit may have, in the Unit.
	WorstLoad *float64 `json:"worstLoad,omitempty"`
	Curves    []*Curve `json:"curves"`
}

// Curve is how one policy fares at each limit that was tried.
type Curve struct {
	Policy replay.Policy `json:"policy"`
	// BatteryKWh is nil unless the battery is varied.
	BatteryKWh *float64 `json:"batteryKWh,omitempty"`
	// Smallest is nil where no limit is enough.
	Smallest *Trial `json:"smallest"`
	// Trials are in order of their limits.
	Trials []Trial `json:"trials"`
}

// Trial is one replay.
type Trial struct {
	// Limit is in the Result's Unit.
	Limit          int     `json:"limit"`
	Enough         bool    `json:"enough"`
	Overloaded     bool    `json:"overloaded"`
	DeliveredShare float64 `json:"deliveredShare"`
	// WorstCarShare is a part of what that car gets with no limit.
	WorstCarShare float64 `json:"worstCarShare"`
	PeakKW        float64 `json:"peakKW"`
	// EnergyCost is the cars', to the end of their stays. Bill is the whole site's, and ends at To.
	EnergyCost float64 `json:"energyCost"`
	Bill       float64 `json:"bill"`
}

// Name tells the curve from the others.
func (c *Curve) Name() string {
	if c.BatteryKWh == nil {
		return string(c.Policy)
	}
	return fmt.Sprintf("%s, %g kWh battery", c.Policy, *c.BatteryKWh)
}

// Summary says what was asked.
func (r *Result) Summary() string {
	line := fmt.Sprintf("The smallest limit of the circuit %s at which each of %d stays gets %g%% of its energy. With no limits the peak is %.0f kW.",
		r.Circuit, r.Sessions, 100*r.Share, r.UnlimitedPeakKW)
	if r.ShortAnyway > 0 {
		line += fmt.Sprintf(" Even then %d leave short, so their share counts from what they get then.", r.ShortAnyway)
	}
	if !slices.ContainsFunc(r.Curves, func(c *Curve) bool { return c.Smallest != nil }) {
		line += " None is enough. Another limit may be in the way: that of a circuit below, or this one's limitA."
	}
	if r.WorstLoad != nil && slices.ContainsFunc(r.Curves, func(c *Curve) bool { return c.Smallest != nil && float64(c.Smallest.Limit) <= *r.WorstLoad }) {
		line += fmt.Sprintf(" The manifest allows for other load of %g %s, which a limit below that would not carry.", *r.WorstLoad, r.Unit)
	}
	return line
}

// WriteTable writes the result for a person to read.
func (r *Result) WriteTable(w io.Writer) error {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%s\n\nPOLICY\tLIMIT\tDELIVERED\tWORST CAR\tCARS' COST\tSITE'S BILL\n", r.Summary())
	for _, c := range r.Curves {
		trial, limit := c.Trials[len(c.Trials)-1], "none; at "
		if c.Smallest != nil {
			trial, limit = *c.Smallest, ""
		}
		fmt.Fprintf(t, "%s\t%s%d %s\t%.1f%%\t%.1f%%\t%.2f\t%.2f\n",
			c.Name(), limit, trial.Limit, r.Unit, 100*trial.DeliveredShare, 100*trial.WorstCarShare, trial.EnergyCost, trial.Bill)
	}
	fmt.Fprintln(t, "\nThe cars' cost covers their whole stays. The site's bill stops at the end of the span, and omits what a policy puts off until later.")
	return t.Flush()
}

// WriteJSON writes the result as one object.
func (r *Result) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// WriteCSV writes a row for each trial.
func (r *Result) WriteCSV(w io.Writer) error {
	out := safecsv.NewWriter(w, "policy", "batteryKWh", "limit", "unit", "enough", "overloaded", "deliveredShare", "worstCarShare", "peakKW", "energyCost", "bill")
	for _, c := range r.Curves {
		battery := safecsv.Text("")
		if c.BatteryKWh != nil {
			battery = safecsv.Number(*c.BatteryKWh)
		}
		for _, t := range c.Trials {
			out.Row(safecsv.Text(string(c.Policy)), battery, safecsv.Number(float64(t.Limit)), safecsv.Text(string(r.Unit)),
				safecsv.Text(strconv.FormatBool(t.Enough)), safecsv.Text(strconv.FormatBool(t.Overloaded)),
				safecsv.Number(t.DeliveredShare), safecsv.Number(t.WorstCarShare), safecsv.Number(t.PeakKW), safecsv.Number(t.EnergyCost), safecsv.Number(t.Bill))
		}
	}
	return out.Flush()
}
