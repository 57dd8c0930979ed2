package replay

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/model"
)

// Version is that of the JSON form. Keys may be added without raising it.
const Version = 1

// Result is how one policy fared.
type Result struct {
	Version    int       `json:"version"`
	Name       string    `json:"name"`
	Policy     Policy    `json:"policy"`
	From       time.Time `json:"from"`
	To         time.Time `json:"to"`
	Sessions   int       `json:"sessions"`
	Undeclared bool      `json:"undeclared,omitempty"`
	Declared   bool      `json:"declared,omitempty"`

	RequestedKWh float64 `json:"requestedKWh"`
	DeliveredKWh float64 `json:"deliveredKWh"`
	EnergyCost   float64 `json:"energyCost"`
	// PeakKW is that of the whole site, other load included.
	PeakKW float64 `json:"peakKW"`
	// Bill is the whole site's, from From until To. Only a site that PricesGrid has it in its table.
	Bill       *model.Bill `json:"bill"`
	PricesGrid bool        `json:"-"`
	// These are the parts of their wanted energy that the worst-served cars got.
	WorstCarShare        float64 `json:"worstCarShare"`
	FifthPercentileShare float64 `json:"fifthPercentileShare"`
	ShortCars            int     `json:"shortCars"`

	// OverloadSeconds is the time for which the limits in force broke a headroom, leaving out the 5 s after a drop.
	OverloadSeconds float64 `json:"overloadSeconds"`
	FirstOverload   string  `json:"firstOverload,omitempty"`
	// A shed is the time from a drop that the limits did not fit until they did.
	Sheds              int     `json:"sheds"`
	MedianShedSeconds  float64 `json:"medianShedSeconds"`
	SlowestShedSeconds float64 `json:"slowestShedSeconds"`
	// A pause is a car that stops before it is full.
	PausesPerChargerDay float64 `json:"pausesPerChargerDay"`
	WritesPerChargerDay float64 `json:"writesPerChargerDay"`

	// The rest is for the game alone. A start is the time from plugging in to the planned current, where there is room.
	MostWritesPerDay    float64 `json:"mostWritesPerDay,omitempty"`
	Starts              int     `json:"starts,omitempty"`
	MedianStartSeconds  float64 `json:"medianStartSeconds,omitempty"`
	SlowestStartSeconds float64 `json:"slowestStartSeconds,omitempty"`
	// Plans counts those made while a car was on the site.
	Plans        int     `json:"plans,omitempty"`
	MedianRounds float64 `json:"medianRounds,omitempty"`

	// Rules holds the results that this one is compared with.
	Rules    []*Result `json:"rules,omitempty"`
	Timeline Timeline  `json:"-"`
	Stays    []Stay    `json:"-"`
}

// DeliveredShare returns the part of the wanted energy that was delivered.
func (r *Result) DeliveredShare() float64 { return ratio(r.DeliveredKWh, r.RequestedKWh) }

// MeanPrice returns what a kWh cost.
func (r *Result) MeanPrice() float64 { return ratio(r.EnergyCost, r.DeliveredKWh) }

func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

// All returns the result, and then those of the rules.
func (r *Result) All() []*Result { return append([]*Result{r}, r.Rules...) }

// WriteJSON writes the result as one object.
func (r *Result) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// Summary says in a line what was replayed.
func (r *Result) Summary() string {
	const clock = "Mon 2 Jan 2006 15:04 MST"
	return fmt.Sprintf("From %s until %s, %d cars came for %.0f kWh.", r.From.Format(clock), r.To.Format(clock), r.Sessions, r.RequestedKWh)
}

// WriteTable writes the result for a person to read.
func (r *Result) WriteTable(w io.Writer) error {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%s\n\nA replay of %s. %s\n\n", strings.Join(r.Verdict(), "\n"), r.Name, r.Summary())
	if r.PricesGrid {
		r.writeBills(t)
	}
	fmt.Fprintln(t, "POLICY\tDELIVERED\tCOST\tPER kWh\tPEAK kW\tWORST CAR\t5TH PERCENTILE\tOVERLOAD\tPAUSES*\tWRITES*")
	for _, p := range r.All() {
		fmt.Fprintf(t, "%s\t%.1f%%\t%.2f\t%.4f\t%.1f\t%.0f%%\t%.0f%%\t%.1f s\t%.1f\t%.0f\n", p.Policy, 100*p.DeliveredShare(), p.EnergyCost, p.MeanPrice(),
			p.PeakKW, 100*p.WorstCarShare, 100*p.FifthPercentileShare, p.OverloadSeconds, p.PausesPerChargerDay, p.WritesPerChargerDay)
	}
	fmt.Fprint(t, "* for each charger and day\n\n")
	if r.Sheds == 0 {
		fmt.Fprintln(t, "The headroom never fell below the limits in force.")
	} else {
		fmt.Fprintf(t, "Limits fit a drop in headroom after %.1f s, and at worst %.1f s (%d drops).\n", r.MedianShedSeconds, r.SlowestShedSeconds, r.Sheds)
	}
	if r.Starts > 0 {
		fmt.Fprintf(t, "Where there is room, a car has its planned current after %.1f s, and at worst %.1f s (%d cars).\n", r.MedianStartSeconds, r.SlowestStartSeconds, r.Starts)
	}
	if r.Plans > 0 {
		fmt.Fprintf(t, "The median plan takes %.0f rounds (%d plans). The busiest charger has %.0f writes a day.\n", r.MedianRounds, r.Plans, r.MostWritesPerDay)
	}
	for _, p := range r.All() {
		if p.FirstOverload != "" {
			fmt.Fprintf(t, "OVERLOAD under %s: %s\n", p.Policy, p.FirstOverload)
		}
	}
	return t.Flush()
}

// WriteCSV writes a row for each policy.
func (r *Result) WriteCSV(w io.Writer) error {
	titles := []string{"policy", "requestedKWh", "deliveredKWh", "energyCost", "peakKW", "worstCarShare", "fifthPercentileShare",
		"overloadSeconds", "slowestShedSeconds", "pausesPerChargerDay", "writesPerChargerDay"}
	if r.PricesGrid {
		titles = append(titles, "billTotal", "billImport", "billExport", "billDemandCharge", "billWear", "billPeakKW")
	}
	out := safecsv.NewWriter(w, titles...)
	for _, p := range r.All() {
		row := []safecsv.Cell{safecsv.Text(string(p.Policy))}
		values := []float64{
			p.RequestedKWh, p.DeliveredKWh, p.EnergyCost, p.PeakKW, p.WorstCarShare, p.FifthPercentileShare,
			p.OverloadSeconds, p.SlowestShedSeconds, p.PausesPerChargerDay, p.WritesPerChargerDay,
		}
		if b := p.Bill; r.PricesGrid {
			values = append(values, b.Total, b.Import, b.Export, b.DemandCharge, b.Wear, b.PeakKW)
		}
		for _, v := range values {
			row = append(row, safecsv.Number(v))
		}
		out.Row(row...)
	}
	return out.Flush()
}
