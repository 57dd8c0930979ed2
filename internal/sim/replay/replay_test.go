package replay_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/testenv"
)

// load reads site.yaml and a file of sessions in a folder. A limitKW above 0 replaces the site's.
func load(tb testing.TB, dir, sessions string, limitKW float64, from, to string) replay.Options {
	tb.Helper()
	doc, err := manifest.Load(filepath.Join(dir, "site.yaml"))
	if err != nil {
		tb.Fatal(err)
	}
	if limitKW > 0 {
		doc.Network.Spec.Charging.Circuits[0].LimitKW = &limitKW
	}
	configs, errs := compile.Network(doc.Network, compile.Options{Signals: signals.Loader{Dir: doc.Dir}})
	if len(errs) > 0 {
		tb.Fatal(errs)
	}
	content, err := table.ReadFile(filepath.Join(dir, sessions))
	if err != nil {
		tb.Fatal(err)
	}
	log, err := sessionfile.Read(content, sessionfile.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	parse := func(text string) time.Time {
		t, err := time.Parse(time.RFC3339, text)
		if err != nil {
			tb.Fatal(err)
		}
		return t
	}
	return replay.Options{Network: doc.Network, Configs: configs, Signals: signals.Loader{Dir: doc.Dir}, Records: log.Records, Declared: log.Declares, From: parse(from), To: parse(to)}
}

func example(tb testing.TB) replay.Options {
	return load(tb, filepath.Join(testenv.Root(tb), "examples", "replay"), "sessions.csv", 0, "2025-03-10T00:00:00+01:00", "2025-03-11T00:00:00+01:00")
}

func run(tb testing.TB, o replay.Options, policy replay.Policy) *replay.Result {
	tb.Helper()
	r, err := replay.Run(tb.Context(), o, policy)
	if err != nil {
		tb.Fatal(err)
	}
	if r.OverloadSeconds > 0 || r.SlowestShedSeconds > 5 {
		tb.Errorf("%s overloads for %g s, and sheds in %g s: %s", policy, r.OverloadSeconds, r.SlowestShedSeconds, r.FirstOverload)
	}
	return r
}

func TestTheGameDeliversTheEnergyForLess(t *testing.T) {
	o := example(t)
	game := run(t, o, replay.Game)
	if game.DeliveredShare() < 0.97 || game.PeakKW > 50.01 || game.SlowestStartSeconds > 10 {
		t.Errorf("the game came to %+v", game)
	}
	for _, policy := range replay.Policies()[1:] {
		if rule := run(t, o, policy); rule.DeliveredShare() < 0.999 || game.MeanPrice() > 0.85*rule.MeanPrice() {
			t.Errorf("%s delivers %.3f at %.3f, and the game at %.3f", policy, rule.DeliveredShare(), rule.MeanPrice(), game.MeanPrice())
		}
	}
}

func TestCostAndEnergyAddUp(t *testing.T) {
	o := example(t)
	arrival := o.From.Add(2 * time.Hour)
	o.Records = []sessionfile.Record{{Charger: "bay-1", Arrival: arrival, Departure: arrival.Add(5 * time.Hour), EnergyKWh: 5}}
	price, _ := o.Configs[0].Feeds[0].Series.At(arrival)
	if r := run(t, o, replay.FirstCome); r.DeliveredKWh != 5 || r.RequestedKWh != 5 || math.Abs(r.EnergyCost-5*price) > 1e-4 {
		t.Errorf("5 kWh at %g came to %+v", price, r)
	}
}

// Whatever the agents do before noon must not depend on what happens after it.
func TestTheAgentsSeeNoFuture(t *testing.T) {
	o := example(t)
	o.To = o.To.Add(24 * time.Hour)
	noon := o.From.Add(12 * time.Hour)
	// This car waits for the next day's prices.
	o.Records = slices.DeleteFunc(o.Records, func(r sessionfile.Record) bool { return r.Charger == "bay-1" && r.Arrival.After(o.From) })
	o.Records = append(o.Records, sessionfile.Record{Charger: "bay-1", Arrival: o.From.Add(9 * time.Hour), Departure: o.From.Add(32 * time.Hour), EnergyKWh: 40})
	before := run(t, o, replay.Game).Timeline

	o.Records = slices.DeleteFunc(slices.Clone(o.Records), func(r sessionfile.Record) bool { return r.Arrival.After(noon) })
	o.Configs = slices.Clone(o.Configs)
	for i := range o.Configs {
		o.Configs[i].Feeds = slices.Clone(o.Configs[i].Feeds)
		for k := range o.Configs[i].Feeds {
			f, from := &o.Configs[i].Feeds[k], noon
			if f.PublishedAhead {
				from = o.From.Add(24 * time.Hour)
			}
			zeros, err := series.Regular(from, 72*time.Hour, 0)
			if err != nil {
				t.Fatal(err)
			}
			f.Series = f.Series.Merge(zeros)
		}
	}
	after := run(t, o, replay.Game).Timeline
	morning := int(noon.Sub(before.Start) / before.Slot)
	if !slices.Equal(before.ChargersKW[:morning], after.ChargersKW[:morning]) || slices.Equal(before.ChargersKW[morning:2*morning], after.ChargersKW[morning:2*morning]) {
		t.Errorf("the mornings must be the same, and the afternoons not:\n%.1f\n%.1f", before.ChargersKW[:2*morning], after.ChargersKW[:2*morning])
	}
}

func TestTheManifestsHistoryShowsNoFuture(t *testing.T) {
	o := example(t)
	o.Records = slices.DeleteFunc(o.Records, func(r sessionfile.Record) bool { return r.Arrival.Before(o.From) })
	o.To = o.From.Add(8 * time.Hour)
	var powers [2][]float64
	for k := range powers {
		for i := range o.Configs {
			o.Configs[i].Site.History = &config.History{Weeks: 1}
			if k == 1 {
				o.Configs[i].Site.History.Stays = []config.PastStay{{Arrival: o.From.Add(11 * time.Hour), Departure: o.From.Add(15 * time.Hour), EnergyKWh: 40}}
			}
		}
		powers[k] = run(t, o, replay.Game).Timeline.ChargersKW
	}
	if !slices.Equal(powers[0], powers[1]) {
		t.Error("stays that lie ahead changed what the agents did")
	}
}

func TestAReplayThatCannotRunSaysWhy(t *testing.T) {
	for want, spoil := range map[string]func(*replay.Options){
		"--to must be after": func(o *replay.Options) { o.To = o.From },
		"no session arrives": func(o *replay.Options) { o.From, o.To = o.From.AddDate(1, 0, 0), o.To.AddDate(1, 0, 0) },
		`line 7 of the sessions: the manifest has no agent "bay-99"`: func(o *replay.Options) {
			o.Records = []sessionfile.Record{{Charger: "bay-99", Arrival: o.From, Departure: o.To, Line: 7}}
		},
		`signal "price" do not cover 2025-03-13T00:00:00+01:00`: func(o *replay.Options) { o.To = o.To.AddDate(0, 0, 5) },
		`line 3 of the sessions: the car of line 2 is still at "bay-1"`: func(o *replay.Options) {
			o.Records = []sessionfile.Record{{Charger: "bay-1", Arrival: o.From, Departure: o.To, Line: 2}, {Charger: "bay-1", Arrival: o.From, Departure: o.To, Line: 3}}
		},
		"circuits[1].baseLoad: a replay cannot read the meter": func(o *replay.Options) { o.Network.Spec.Charging.Circuits[1].Meter = &v1alpha1.Meter{} },
		"the most is 400 days":                                 func(o *replay.Options) { o.To = o.To.AddDate(5, 0, 0) },
	} {
		o := example(t)
		spoil(&o)
		if _, err := replay.Run(t.Context(), o, replay.Game); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestARealGarageOnASaturday(t *testing.T) {
	o := load(t, testenv.Shared(t, "cases/replay"), "sessions.csv", 0, "2024-10-19T09:00:00+02:00", "2024-10-19T15:00:00+02:00")
	if r := run(t, o, replay.Game); r.DeliveredShare() < 0.99 {
		t.Errorf("the game delivers %.3f", r.DeliveredShare())
	}
}

func TestTheAgentsLearnOnlyWhatWasDeclaredAndObeyRulesForCards(t *testing.T) {
	o := example(t)
	arrival := o.From.Add(8 * time.Hour)
	record := sessionfile.Record{Charger: "bay-1", Arrival: arrival, Departure: arrival.Add(8 * time.Hour), EnergyKWh: 20, Card: "a"}
	o.Records, o.To = []sessionfile.Record{record}, record.Departure
	cost := func() float64 {
		r := run(t, o, replay.Game)
		if r.DeliveredShare() < 0.999 || math.Abs(r.Stays[0].Cost-r.EnergyCost) > 1e-9 {
			t.Errorf("the stay is %+v, and the whole cost %g", r.Stays[0], r.EnergyCost)
		}
		return r.EnergyCost
	}
	truth := cost()
	o.Declared = true
	nothing := cost()
	o.Records[0].DeclaredDeparture, o.Records[0].DeclaredKWh = arrival.Add(12*time.Hour), 15
	estimated := cost()
	for i := range o.Configs {
		o.Configs[i].Site.Rules = []messages.Rule{{Card: "A", AtOnce: new(true)}}
	}
	if ruled := cost(); estimated > 0.98*nothing || truth > estimated || math.Abs(ruled-nothing) > 0.01*nothing {
		t.Errorf("it costs %.2f with the truth, %.2f with an estimate, %.2f with nothing, and %.2f with a rule to charge at once", truth, estimated, nothing, ruled)
	}
}

func TestTheReportOpensWithTheSavingAndWhoFellShort(t *testing.T) {
	o := example(t)
	arrival := o.From.Add(8 * time.Hour)
	o.Records = []sessionfile.Record{
		{Charger: "bay-1", Arrival: arrival, Departure: arrival.Add(8 * time.Hour), EnergyKWh: 20, Line: 2},
		{Charger: "bay-2", Arrival: arrival, Departure: arrival.Add(time.Hour), EnergyKWh: 90, Line: 3, Card: "=1+1"},
	}
	r := run(t, o, replay.Game)
	r.Rules = []*replay.Result{run(t, o, replay.EqualShare)}
	var table, rows strings.Builder
	if err := errors.Join(r.WriteTable(&table), r.WriteStays(&rows)); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Split(table.String(), "\n"); !strings.HasPrefix(lines[0], "The game saved ") || strings.Contains(lines[0], "nothing") ||
		!strings.HasPrefix(lines[1], "1 of 2 cars left short") || !strings.Contains(lines[1], "bay-2 from Mon 10 Mar 08:00") {
		t.Errorf("the report is\n%s", &table)
	}
	if strings.Count(rows.String(), "\n") != 5 || !strings.Contains(rows.String(), "game,2,bay-1,,2025-03-10T08:00:00+01:00,") || strings.Contains(rows.String(), ",=1+1") {
		t.Errorf("the rows are\n%s", &rows)
	}
}
