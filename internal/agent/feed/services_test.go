package feed

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
)

// The replies below are made up, in the shapes that the services use.

const token = "s3cret-token"

var noon = time.Date(2025, 10, 20, 12, 0, 0, 0, time.UTC)

// fetchFrom polls once, from a local server.
func fetchFrom(t *testing.T, source config.HTTPSource, historyDays int, handler http.HandlerFunc) (series.Series, error) {
	t.Helper()
	local := httptest.NewServer(handler)
	defer local.Close()
	secrets := t.TempDir()
	if err := os.WriteFile(filepath.Join(secrets, "token"), []byte(token+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	source.URL = local.URL + source.URL
	f := &config.Feed{HistoryDays: historyDays, Source: &config.Source{HTTP: &source, Quantity: fileopts.PricePerKWh}}
	data, _, err := newFetcher(f, Env{SecretsDir: secrets}).poll(t.Context(), noon, series.Series{})
	return data.Series, err
}

func reply(code int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code)
		_, _ = io.WriteString(w, body)
	}
}

func publication(all ...string) string {
	return `<?xml version="1.0" encoding="utf-8"?><Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">` +
		strings.Join(all, "") + `</Publication_MarketDocument>`
}

// auction is a series from noon, with pairs of position and price.
func auction(sequence int, curve, end string, points ...float64) string {
	text := fmt.Sprintf(`<TimeSeries><contract_MarketAgreement.type>A01</contract_MarketAgreement.type>
		<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>
		<classificationSequence_AttributeInstanceComponent.position>%d</classificationSequence_AttributeInstanceComponent.position>
		<curveType>%s</curveType><Period><timeInterval><start>2025-10-20T12:00Z</start><end>%s</end></timeInterval>
		<resolution>PT15M</resolution>`, sequence, curve, end)
	for point := range slices.Chunk(points, 2) {
		text += fmt.Sprintf("<Point><position>%g</position><price.amount>%g</price.amount></Point>", point[0], point[1])
	}
	return text + "</Period></TimeSeries>"
}

func acknowledgement(text string) string {
	return `<Acknowledgement_MarketDocument><Reason><code>999</code><text>` + text + `</text></Reason></Acknowledgement_MarketDocument>`
}

var (
	awattar      = config.HTTPSource{Service: "Awattar", Area: "AT"}
	energyCharts = config.HTTPSource{Service: "EnergyCharts", Area: "DE-LU"}
	entsoe       = config.HTTPSource{Service: "ENTSOE", Area: "10Y1001A1001A82H", Token: "token"}
)

func TestServices(t *testing.T) {
	for name, c := range map[string]struct {
		source       config.HTTPSource
		query        string
		header, sent string
		body         string
		want         []float64
	}{
		"aWATTar": {source: awattar, query: "start=1760832000000&end=1761134400000", want: []float64{0.09, -0.005}, body: `{"object": "list", "data": [
			{"start_timestamp": 1760961600000, "end_timestamp": 1760965200000, "marketprice": 90, "unit": "Eur/MWh"},
			{"start_timestamp": 1760965200000, "end_timestamp": 1760968800000, "marketprice": -5, "unit": "Eur/MWh"}], "url": "/at/v1/marketdata"}`},
		"Energy-Charts": {source: energyCharts, query: "bzn=DE-LU&start=1760832000&end=1761134400", want: []float64{0.09, 0},
			body: `{"license_info": "", "unix_seconds": [1760961600, 1760962500, 1760963400], "price": [90, 0, null], "unit": "No Unit", "deprecated": false}`},
		"ENTSO-E repeats left-out prices, and prefers the main auction": {
			source: entsoe, header: "SECURITY_TOKEN", sent: token, want: []float64{0.09, 0.09, 0.07, 0.07, 0.001},
			query: "documentType=A44&contract_MarketAgreement.type=A01&in_Domain=10Y1001A1001A82H&out_Domain=10Y1001A1001A82H&periodStart=202510190000&periodEnd=202510221200",
			body:  publication(auction(1, "A03", "2025-10-20T13:00Z", 1, 90, 3, 70), auction(2, "A03", "2025-10-20T13:15Z", 1, 1)),
		},
		"any JSON": {source: config.HTTPSource{URL: "/?a={fromDate}&b={to}", Token: "token"}, query: "a=2025-10-19&b=2025-10-22T12:00:00Z",
			header: "Authorization", sent: "Bearer " + token, want: []float64{0.25, 0.3},
			body: `{"rates": [{"at": "2025-10-20T12:00Z", "p/kWh": 25}, {"at": "2025-10-20T12:30Z", "p/kWh": 30}]}`},
	} {
		data, err := fetchFrom(t, c.source, 0, func(w http.ResponseWriter, r *http.Request) {
			if want, _ := url.ParseQuery(c.query); r.URL.Query().Encode() != want.Encode() || r.Header.Get(c.header) != c.sent {
				t.Errorf("%s asked %s with %v", name, r.URL.RawQuery, r.Header)
			}
			reply(http.StatusOK, c.body)(w, r)
		})
		if start, _ := data.Span(); err != nil || !slices.Equal(data.Values(), c.want) || !start.Equal(noon) {
			t.Errorf("%s: got %v from %v, %v", name, data.Values(), start, err)
		}
	}
}

func TestFailuresSayWhyAndHideTheToken(t *testing.T) {
	endless := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		packed := gzip.NewWriter(w)
		defer packed.Close()
		_, _ = packed.Write(make([]byte, 2*maxReplyBytes))
	}
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") }))
	defer other.Close()
	for _, c := range []struct {
		source  config.HTTPSource
		handler http.HandlerFunc
		want    string
	}{
		{awattar, reply(200, `{"object": "list", "data": [], "url": "/at/v1/marketdata"}`), "no rows"},
		{awattar, reply(200, `{"object": "list", "data": [{"start_ti`), "JSON is faulty"},
		{awattar, reply(200, "<html>Sign in to this network</html>"), "web page"},
		{awattar, reply(429, "Too many"), `429 Too Many Requests: "Too many"`},
		{awattar, endless, "more than 16 MiB"},
		{energyCharts, reply(404, "no content available"), "no rows"},
		{energyCharts, reply(200, `{"unix_seconds": [1760961600, 1760962500], "price": [null, null]}`), "no rows"},
		{entsoe, reply(200, acknowledgement("No matching data found for Data item")), "no matching data"},
		{entsoe, reply(400, acknowledgement("The amount of requested data exceeds allowed limit")), `400 Bad Request: "The amount`},
		{entsoe, reply(401, "bad token "+token), "check the token"},
		{entsoe, reply(503, "<html><body>Maintenance</body></html>"), "503 Service Unavailable"},
		{entsoe, reply(200, publication(auction(1, "A01", "2025-10-20T13:00Z", 5, 1))), "no position 5"},
		{entsoe, reply(200, publication(auction(1, "A03", "2125-10-20T13:00Z", 1, 1))), "cannot be read"},
		{entsoe, http.RedirectHandler(other.URL, http.StatusFound).ServeHTTP, "not to be given the token"},
	} {
		if _, err := fetchFrom(t, c.source, 0, c.handler); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), token) {
			t.Errorf("%s: got %v, want %s", c.source.Service, err, c.want)
		}
	}
}

func TestALongHistoryIsFetchedInParts(t *testing.T) {
	var spans []string
	data, err := fetchFrom(t, entsoe, 100, func(w http.ResponseWriter, r *http.Request) {
		spans = append(spans, r.FormValue("periodStart")+"-"+r.FormValue("periodEnd"))
		if len(spans) == 1 {
			reply(200, publication(auction(1, "A01", "2025-10-20T13:00Z", 1, 90, 3, 70)))(w, r)
		} else {
			reply(200, acknowledgement("No matching data found"))(w, r)
		}
	})
	want := []string{"202509071200-202510221200", "202507241200-202509071200", "202507110000-202507241200"}
	if err != nil || data.Len() != 2 || !slices.Equal(spans, want) {
		t.Errorf("got %d prices from %v, %v", data.Len(), spans, err)
	}
}
