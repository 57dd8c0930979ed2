package v1alpha1

import (
	"math"
	"net/url"
	"reflect"
	"regexp"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/tariff"
)

const (
	// MaxLiveDays bounds the history or window that the agents of a live game keep.
	MaxLiveDays = 366
	maxPeriods  = 100
	yearMinutes = MaxLiveDays * 24 * 60
)

func (c *checker) signal(path *field.Path, s *Signal) {
	if !c.choice(path, "samples, file, http, mqtt or tariff", s.Samples != nil, s.File != nil, s.HTTP != nil, s.MQTT != nil, s.Tariff != nil) {
		return
	}
	switch {
	case s.Samples != nil:
		c.samples(path.Child("samples"), s.Samples)
	case s.File != nil && s.File.Path == "":
		c.add(field.Required(path.Child("file", "path"), ""))
	case s.HTTP != nil:
		c.httpSource(path.Child("http"), s.HTTP)
	case s.MQTT != nil:
		c.topic(path.Child("mqtt", "topic"), s.MQTT.Topic)
	case s.Tariff != nil:
		c.required(path.Child("tariff", "perKWh"), s.Tariff.PerKWh, anyNumber, named("signal", s.Name))
		c.periods(path.Child("tariff", "periods"), s.Tariff.Periods)
	}
	if source, layout, sampling := s.Series(); source != "" {
		c.layout(path.Child(source), layout)
		c.sampling(path.Child(source), sampling, s.File == nil)
	}
	if s.Fees != nil {
		c.number(path.Child("fees", "perKWh"), s.Fees.PerKWh, anyNumber)
		c.number(path.Child("fees", "markupPercent"), s.Fees.MarkupPercent, nonNegative)
		c.number(path.Child("fees", "taxPercent"), s.Fees.TaxPercent, nonNegative)
		c.periods(path.Child("fees", "periods"), s.Fees.Periods)
	}
}

func (c *checker) samples(path *field.Path, rows [][]float64) {
	if !c.count(path, len(rows), 1, MaxScenarios) || !c.count(path.Index(0), len(rows[0]), 1, MaxScenarios) {
		return
	}
	width, each := len(rows[0]), "column of the first row"
	if site := c.spec.Charging; site != nil && !site.Live() && site.Slots != nil {
		width, each = int(*site.Slots), "slot"
	}
	for i, row := range rows {
		if !c.vector(path.Index(i), row, width, each) {
			return
		}
	}
}

func (c *checker) layout(path *field.Path, l *Layout) {
	if _, err := timeutil.LoadZone(l.TimeZone); err != nil && l.TimeZone != "" {
		c.invalid(path.Child("timeZone"), l.TimeZone, "must be an IANA time zone such as Europe/Berlin, or an offset such as UTC+10")
	}
	if _, err := notation.ParseUnit(l.Unit); err != nil && l.Unit != "" {
		c.invalid(path.Child("unit"), l.Unit, "%v", err)
	}
	word := func(name, value string, allowed ...string) {
		if value != "" {
			oneOf(c, path.Child(name), value, allowed...)
		}
	}
	word("energy", l.Energy, "PerInterval", "Counter")
	word("dateOrder", l.DateOrder, "DMY", "MDY", "YMD")
	word("stamps", l.Stamps, "Start", "End")
	word("decimal", l.Decimal, ".", ",")
	c.between(path.Child("stepMinutes"), l.StepMinutes, 1, yearMinutes)
	c.between(path.Child("headerLine"), l.HeaderLine, 0, math.MaxInt32)
}

// sampling checks that the fields fit the model. A source that is onlyLive has no data before the agents run.
func (c *checker) sampling(path *field.Path, s *Sampling, onlyLive bool) {
	site, days := c.spec.Charging, int32(MaxScenarios)
	switch {
	case c.spec.Custom != nil && (s.WindowHours != nil || onlyLive):
		c.add(field.Forbidden(path, "a custom game is solved once, so it takes samples, or a file without windowHours"))
	case site != nil && s.WindowHours != nil:
		c.add(field.Forbidden(path.Child("windowHours"), "a charging game draws whole days: use historyDays"))
	case site != nil && !site.Live() && onlyLive:
		c.add(field.Forbidden(path, "only the agents of a live game read this source: remove spec.charging.start, or use a file"))
	case site != nil && site.Live():
		days = MaxLiveDays
	case site == nil && s.WindowHours == nil && onlyLive:
		c.add(field.Required(path.Child("windowHours"), "say how many hours of the latest data to draw from"))
	}
	c.between(path.Child("historyDays"), s.HistoryDays, 1, days)
	c.between(path.Child("windowHours"), s.WindowHours, 1, MaxLiveDays*24)
	c.between(path.Child("staleAfterMinutes"), s.StaleAfterMinutes, 0, math.MaxInt32/60)
	c.readers(path.Child("readBy"), s.ReadBy)
}

var (
	areas = map[PriceService]struct {
		pattern *regexp.Regexp
		must    string
	}{
		ServiceAwattar:      {regexp.MustCompile(`^(DE|AT)$`), "must be DE or AT"},
		ServiceEnergyCharts: {regexp.MustCompile(`^[A-Z]{2}[-A-Za-z0-9]{0,30}$`), "must be a bidding zone such as DE-LU, FR or DK1"},
		ServiceENTSOE:       {regexp.MustCompile(`^\d\d[-A-Z0-9]{14}$`), "must be a bidding zone's EIC code of 16 characters, such as 10Y1001A1001A82H"},
	}
	placeholders = strings.NewReplacer("{from}", "0", "{to}", "0", "{fromDate}", "0", "{toDate}", "0")
)

func (c *checker) httpSource(path *field.Path, h *HTTPSource) {
	if h.URL != "" || h.Service == "" {
		c.sourceURL(path.Child("url"), h.URL)
	}
	c.secretRef(path.Child("token"), h.Token)
	if h.TokenHeader != "" && (h.Token == nil || len(validation.IsHTTPHeaderName(strings.ReplaceAll(h.TokenHeader, "_", "-"))) > 0) {
		c.invalid(path.Child("tokenHeader"), h.TokenHeader, "must be a header's name, beside a token")
	}
	if h.Service == "" {
		c.between(path.Child("everyMinutes"), h.EveryMinutes, 1, 24*60)
		if h.Area != "" {
			c.add(field.Required(path.Child("service"), "an area is that of a service"))
		}
		return
	}
	if !oneOf(c, path.Child("service"), h.Service, ServiceAwattar, ServiceEnergyCharts, ServiceENTSOE) {
		return
	}
	c.between(path.Child("everyMinutes"), h.EveryMinutes, 15, 24*60)
	if area := areas[h.Service]; !area.pattern.MatchString(h.Area) {
		c.invalid(path.Child("area"), h.Area, "%s", area.must)
	}
	if h.Service == ServiceENTSOE && h.Token == nil {
		c.add(field.Required(path.Child("token"), "ENTSO-E answers only with the security token of an account"))
	}
	if !reflect.ValueOf(h.Layout).IsZero() {
		c.add(field.Forbidden(path, "a service's replies are known: remove column, unit and the other fields that describe data"))
	}
}

func (c *checker) sourceURL(path *field.Path, raw string) {
	plain := placeholders.Replace(raw)
	switch u, err := url.Parse(plain); {
	case raw == "":
		c.add(field.Required(path, "give a url, or a service and its area"))
	case err == nil && u.User != nil:
		c.add(field.Forbidden(path, "must hold no password: put it in a Secret, and name that as token"))
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https":
		c.invalid(path, raw, "must start with https:// or http://")
	case strings.ContainsAny(plain, "{}"):
		c.invalid(path, raw, "may hold only {from}, {to}, {fromDate} and {toDate} in braces")
	}
}

func (c *checker) periods(path *field.Path, periods []TariffPeriod) {
	if !c.count(path, len(periods), 0, maxPeriods) {
		return
	}
	for i, p := range periods {
		at := path.Index(i)
		c.required(at.Child("perKWh"), p.PerKWh, anyNumber, "a period")
		if _, _, err := tariff.Hours(p.From, p.To); err != nil {
			c.invalid(at, p.From+" to "+p.To, "%v", err)
		}
		for k, day := range p.Days {
			oneOf(c, at.Child("days").Index(k), day, Weekdays()...)
		}
		for k := range p.Months {
			c.between(at.Child("months").Index(k), &p.Months[k], 1, 12)
		}
	}
}
