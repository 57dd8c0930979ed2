package feed

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

// marketDocument is ENTSO-E's reply: a publication with series, or an acknowledgement with a reason.
type marketDocument struct {
	Reason string `xml:"Reason>text"`
	Series []struct {
		Contract string `xml:"contract_MarketAgreement.type"`
		Currency string `xml:"currency_Unit.name"`
		Measure  string `xml:"price_Measure_Unit.name"`
		// Sequence 1 is the coupled European auction. Germany and Austria have EXAA's as 2.
		Sequence int `xml:"classificationSequence_AttributeInstanceComponent.position"`
		// In Curve A03 a point holds until the next, so a repeated price is left out.
		Curve   string         `xml:"curveType"`
		Periods []marketPeriod `xml:"Period"`
	} `xml:"TimeSeries"`
}

type marketPeriod struct {
	Start      string `xml:"timeInterval>start"`
	End        string `xml:"timeInterval>end"`
	Resolution string `xml:"resolution"`
	Points     []struct {
		Position int      `xml:"position"`
		Price    *float64 `xml:"price.amount"`
	} `xml:"Point"`
}

const (
	dayAhead    = "A01"
	mainAuction = 1
	heldCurve   = "A03"
	minuteStamp = "2006-01-02T15:04Z"
	// A document may have mostPeriods, of up to longestPeriod each, so that a short one cannot stand for a vast series.
	mostPeriods   = 200
	longestPeriod = 50 * day
)

var resolutions = map[string]time.Duration{"PT15M": 15 * time.Minute, "PT30M": 30 * time.Minute, "PT60M": time.Hour, "PT1H": time.Hour}

func readMarketDocument(body string, failed error, q fileopts.Quantity) (values, error) {
	var doc marketDocument
	malformed := xml.Unmarshal([]byte(body), &doc)
	switch {
	case strings.Contains(doc.Reason, "No matching data"):
		return values{}, fmt.Errorf("no matching data: %w", table.ErrNoRows)
	case doc.Reason != "":
		return values{}, fmt.Errorf("%w: %s", cmp.Or(failed, errors.New("refused")), table.Quote(doc.Reason))
	case failed != nil:
		return values{}, failed
	case malformed != nil:
		return values{}, fmt.Errorf("the reply is no market document: %w", malformed)
	}
	return doc.prices(q)
}

// prices lays the series over each other, so that the main auction holds wherever it has a price.
func (doc *marketDocument) prices(q fileopts.Quantity) (values, error) {
	type part struct {
		sequence int
		prices   series.Series
	}
	var parts []part
	for _, s := range doc.Series {
		if s.Contract != "" && s.Contract != dayAhead {
			continue
		}
		unit, err := notation.ParseUnit(s.Currency + "/" + s.Measure)
		if err != nil {
			return values{}, err
		}
		for _, period := range s.Periods {
			prices, err := period.prices(s.Curve == heldCurve)
			if err != nil {
				return values{}, err
			}
			if q == fileopts.PricePerKWh {
				prices = prices.Map(func(in series.Interval) float64 { return unit.ToBase(in.Value) })
			}
			parts = append(parts, part{s.Sequence, prices})
			if len(parts) > mostPeriods {
				return values{}, fmt.Errorf("the reply has more than %d periods, which is the limit", mostPeriods)
			}
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return b.sequence - a.sequence })
	var all values
	for _, p := range parts {
		next := values{Series: p.prices}
		if p.sequence > mainAuction {
			next.StandIns = p.prices
		}
		all = all.merge(next)
	}
	if all.Series.IsZero() {
		return all, fmt.Errorf("the reply has no day-ahead prices: %w", table.ErrNoRows)
	}
	return all, nil
}

func (p *marketPeriod) prices(held bool) (series.Series, error) {
	start, badStart := time.Parse(minuteStamp, p.Start)
	end, badEnd := time.Parse(minuteStamp, p.End)
	step, known := resolutions[p.Resolution]
	if badStart != nil || badEnd != nil || !known || end.Before(start) || end.Sub(start) > longestPeriod {
		return series.Series{}, fmt.Errorf("the period from %s to %s, in steps of %s, cannot be read",
			table.Quote(p.Start), table.Quote(p.End), table.Quote(p.Resolution))
	}
	prices := make([]*float64, end.Sub(start)/step)
	for _, point := range p.Points {
		if point.Position < 1 || point.Position > len(prices) {
			return series.Series{}, fmt.Errorf("the period from %s has no position %d", p.Start, point.Position)
		}
		prices[point.Position-1] = point.Price
	}
	var b series.Builder
	for i := range prices {
		if prices[i] == nil && held && i > 0 {
			prices[i] = prices[i-1]
		}
		if prices[i] == nil {
			continue
		}
		from := start.Add(time.Duration(i) * step)
		if err := b.Add(from, from.Add(step), *prices[i]); err != nil {
			return series.Series{}, err
		}
	}
	return b.Series(), nil
}
