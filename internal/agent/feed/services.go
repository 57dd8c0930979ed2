package feed

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// A service is how to ask a server for a span of time, and how to read its answer.
type service struct {
	url func(from, to time.Time) string
	// tokenHeader is empty for a bearer token.
	tokenHeader string
	// read is given the request's error too. Its own is table.ErrNoRows where the server has nothing for the span.
	read func(body string, failed error) (values, error)
}

func serviceOf(source *config.Source) service {
	h := source.HTTP
	s := service{tokenHeader: h.TokenHeader, read: reader(source.Layout, source.Quantity)}
	switch h.Service {
	case "Awattar":
		s.read = reader(seriesfile.Options{Column: "marketprice"}, source.Quantity)
		s.url = func(from, to time.Time) string {
			return withQuery(cmp.Or(h.URL, "https://api.awattar."+strings.ToLower(h.Area)+"/v1/marketdata"),
				"start", strconv.FormatInt(from.UnixMilli(), 10), "end", strconv.FormatInt(to.UnixMilli(), 10))
		}
	case "EnergyCharts":
		// Its prices are in EUR/MWh also where it has said "No Unit".
		read := reader(seriesfile.Options{Column: "price", Unit: "EUR/MWh"}, source.Quantity)
		s.read = func(body string, failed error) (values, error) {
			if refusal, ok := errors.AsType[*statusError](failed); ok && refusal.code == http.StatusNotFound {
				return values{}, fmt.Errorf("%w: %w", failed, table.ErrNoRows)
			}
			return read(body, failed)
		}
		s.url = func(from, to time.Time) string {
			return withQuery(cmp.Or(h.URL, "https://api.energy-charts.info/price"),
				"bzn", h.Area, "start", strconv.FormatInt(from.Unix(), 10), "end", strconv.FormatInt(to.Unix(), 10))
		}
	case "ENTSOE":
		const layout = "200601021504"
		s.tokenHeader = cmp.Or(h.TokenHeader, "SECURITY_TOKEN")
		s.read = func(body string, failed error) (values, error) {
			return readMarketDocument(body, failed, source.Quantity)
		}
		s.url = func(from, to time.Time) string {
			return withQuery(cmp.Or(h.URL, "https://web-api.tp.entsoe.eu/api"), "documentType", "A44", "contract_MarketAgreement.type", "A01",
				"in_Domain", h.Area, "out_Domain", h.Area, "periodStart", from.Format(layout), "periodEnd", to.Format(layout))
		}
	default:
		s.url = func(from, to time.Time) string {
			return strings.NewReplacer("{from}", from.Format(time.RFC3339), "{to}", to.Format(time.RFC3339),
				"{fromDate}", from.Format(time.DateOnly), "{toDate}", to.Format(time.DateOnly)).Replace(h.URL)
		}
	}
	return s
}

func reader(layout seriesfile.Options, q fileopts.Quantity) func(string, error) (values, error) {
	return func(body string, failed error) (values, error) {
		if failed != nil {
			return values{}, failed
		}
		data, err := parse(body, layout, q)
		return values{Series: data}, err
	}
}

// withQuery adds parameters, given as names and values in turn, to an address.
func withQuery(address string, parameters ...string) string {
	query := url.Values{}
	for i := 0; i < len(parameters); i += 2 {
		query.Set(parameters[i], parameters[i+1])
	}
	if strings.Contains(address, "?") {
		return address + "&" + query.Encode()
	}
	return address + "?" + query.Encode()
}
