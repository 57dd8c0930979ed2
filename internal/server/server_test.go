package server_test

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/servertest"
)

const (
	api   = "/api/v1/networks/" + servertest.Network
	pages = "/sites/" + servertest.Network
	// markup would become an element in a page, and a formula in a spreadsheet.
	markup = `=1+1 <b id="injected">`
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func finished(id, bay string, left time.Time) records.Stay {
	return records.Stay{
		ID: id, Revision: 1, Bay: bay, Card: markup, Arrival: left.Add(-time.Hour), Departure: left, MeterStartWh: new(int64(1)), MeterEndWh: new(int64(1001)),
		EnergyWh: 1000, SlotMinutes: 15, Slots: []records.Slot{{Start: left.Add(-time.Hour), Wh: 1000, Price: 0.3}}, CostCents: 30,
		Promise: records.Promise{EnergyWh: 9000, Departure: left, Firm: true}, Incomplete: true,
	}
}

func bearer(token string) []string { return []string{"Authorization", "Bearer " + token} }

func expectOf(t *testing.T, s *servertest.Site, wantCode int, want, method, path, body string, headers ...string) {
	t.Helper()
	if code, answer := s.Do(method, path, body, headers...); code != wantCode || !strings.Contains(answer, want) {
		t.Errorf("%s %s %.80s: %d %.300s", method, path, body, code, answer)
	}
}

func testRoles(t *testing.T, s *servertest.Site, description string) {
	ctx := t.Context()
	var document struct {
		Paths map[string]map[string]json.RawMessage
	}
	check(json.Unmarshal([]byte(description), &document))
	lesser := map[string]string{}
	for role, below := range map[string]store.Role{"fleet": store.Viewer, "owner": store.Fleet} {
		lesser[role] = must(s.Store.AddToken(ctx, store.Token{Name: role, Role: below}))
	}
	elsewhere, calls := must(s.Store.AddToken(ctx, store.Token{Name: "elsewhere", Role: store.Owner, Network: "other"})), 0
	for path, methods := range document.Paths {
		path = "/api/v1" + strings.NewReplacer("{network}", servertest.Network, "{id}", "first", "{bay}", "bay-1").Replace(path)
		delete(methods, "parameters")
		for method, operation := range methods {
			method, calls = strings.ToUpper(method), calls+1
			expectOf(t, s, 401, "token", method, path, "{}", "Cookie", s.Session)
			expectOf(t, s, 401, "token", method, path, "{}", bearer("wrong")...)
			if role := regexp.MustCompile(`"token":\["(\w+)"`).FindSubmatch(operation); role != nil {
				expectOf(t, s, 403, string(role[1]), method, path, "{}", bearer(lesser[string(role[1])])...)
			} else if method != "GET" {
				t.Errorf("%s %s is open to viewers", method, path)
			}
			if strings.HasPrefix(path, api) {
				expectOf(t, s, 404, "no network", method, path, "{}", bearer(elsewhere)...)
			}
		}
	}
	expectOf(t, s, 200, "[]", "GET", "/api/v1/networks", "", bearer(elsewhere)...)
	expectOf(t, s, 403, "all networks", "GET", "/api/v1/backup", "", bearer(elsewhere)...)
	expectOf(t, s, 200, "SQLite format 3", "GET", "/api/v1/backup", "", bearer(s.Token)...)
	if calls < 10 {
		t.Errorf("only %d calls are described", calls)
	}
}

// wantDescribed checks the answer at each path against the schema of that name.
func wantDescribed(t *testing.T, s *servertest.Site, schemas map[string]string) {
	t.Helper()
	_, description := s.Do("GET", "/api/v1/openapi.json", "")
	strict := strings.ReplaceAll(description, `"type":"object"`, `"type":"object","additionalProperties":false`)
	compiler := jsonschema.NewCompiler()
	check(compiler.AddResource("api.json", must(jsonschema.UnmarshalJSON(strings.NewReader(strict)))))
	for path, name := range schemas {
		_, answer := s.Do("GET", path, "", bearer(s.Token)...)
		value := must(jsonschema.UnmarshalJSON(strings.NewReader(answer)))
		if list, ok := value.([]any); ok {
			value = list[len(list)-1]
		}
		if err := must(compiler.Compile("api.json#/components/schemas/" + name)).Validate(value); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestServer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, t.TempDir(), 4)
	ctx, now := t.Context(), time.Now().Truncate(time.Second)
	must(s.Store.GiveCard(ctx, servertest.Network, markup, markup))
	check(s.Store.AddStays(ctx, servertest.Network, []records.Stay{finished("first", "bay-1", now)}))
	check(s.Store.PutLoads(ctx, servertest.Network, []store.Load{{Circuit: "site", Start: now, OtherKW: new(1.0), CapKW: new(2.0), Price: new(0.3)}}))
	expect := func(t *testing.T, wantCode int, want, method, path, body string, headers ...string) {
		t.Helper()
		expectOf(t, s, wantCode, want, method, path, body, headers...)
	}
	_, description := s.Do("GET", "/api/v1/openapi.json", "")

	t.Run("each call needs the role that the description names", func(t *testing.T) { testRoles(t, s, description) })

	t.Run("answers have the keys that are described, and no others", func(t *testing.T) {
		wantDescribed(t, s, map[string]string{
			"/api/v1/networks": "Network", api + "/state": "State", api + "/stays": "Stays", api + "/stays/first": "Stay",
			api + "/loads?circuit=site": "Load", api + "/people": "Person", api + "/stays/none": "Error",
		})
	})

	t.Run("two people of one name do not become one", func(t *testing.T) {
		expect(t, 303, "", "POST", pages+"/people", "name=Kim+Lee&card=k1", "Cookie", s.Session)
		expect(t, 400, "listed already", "POST", pages+"/people", "name=Kim+Lee&card=k2", "Cookie", s.Session)
		expect(t, 400, "no further card", "POST", pages+"/people", "name=Kim+Le&card=k3&further=on", "Cookie", s.Session)
		expect(t, 303, "", "POST", pages+"/people", "name=Kim+Lee&card=k3&further=on", "Cookie", s.Session)
		expect(t, 200, `"name":"Kim Lee","cards":["k1","k3"]`, "GET", api+"/people", "", bearer(s.Token)...)
	})

	t.Run("bad input is named", func(t *testing.T) {
		departure := `"departure": "` + now.Add(time.Hour).Format(time.RFC3339) + `"`
		for body, want := range map[string]string{
			`{"bay": "bay-1", "energy": 5}`:                        `unknown field \"energy\"`,
			`{"bay": "bay-1", "energyKWh": 5}`:                     `\"departure\" is missing`,
			`{"bay": "bay-1", ` + departure + `}`:                  `needs \"energyKWh\"`,
			`{"bay": "#", "energyKWh": 5, ` + departure + `}`:      `has no bay`,
			`{"bay": "bay-1", "energyKWh": -5, ` + departure + `}`: `\"energyKWh\" is -5`,
			`{"energyKWh": 5, ` + departure + `}`:                  `needs \"bay\" or \"card\"`,
			`{"card": "` + strings.Repeat("x", 20_000) + `"}`:      `too large`,
		} {
			expect(t, 400, want, "PUT", api+"/requests/a", body, bearer(s.Token)...)
		}
		expect(t, 400, "an id is", "PUT", api+"/requests/a%2F%23", `{"card": "a", "energyKWh": 5, `+departure+`}`, bearer(s.Token)...)
		expect(t, 400, `\"month\"`, "GET", api+"/stays?month=March", "", bearer(s.Token)...)
		expect(t, 400, `\"crad\"`, "GET", api+"/stays?crad=a", "", bearer(s.Token)...)
		expect(t, 400, "not a number", "POST", pages+"/rules", "energyKWh=NaN", "Cookie", s.Session)
		expect(t, 400, "no surplus", "POST", pages+"/rules", "surplusOnly=yes", "Cookie", s.Session)
		expect(t, 400, "one line", "POST", pages+"/people", "name=a%0Ab&card=c", "Cookie", s.Session)
	})

	t.Run("names stay text", func(t *testing.T) {
		for _, page := range []string{"", "/bays/bay-1", "/bays/bay-4", "/day", "/bills", "/statement", "/statement?person=1", "/people", "/rules"} {
			if _, html := s.Do("GET", pages+page, "", "Cookie", s.Session); strings.Contains(html, `<b id=`) || !strings.Contains(html, `&lt;b id=`) {
				t.Errorf("%s: %s", page, html)
			}
		}
		expect(t, 200, `,"'=1+1 <b id=""injected"">","'=1+1 <b id=""injected"">",`, "GET", pages+"/stays/csv", "", "Cookie", s.Session)
	})

	t.Run("a form from another site changes nothing", func(t *testing.T) {
		expect(t, 403, "", "POST", pages+"/people/1", "delete=yes", "Cookie", s.Session, "Sec-Fetch-Site", "cross-site")
		expect(t, 403, "", "POST", pages+"/people/1", "delete=yes", "Cookie", s.Session, "Origin", "https://elsewhere.example")
		must(s.Store.Person(ctx, servertest.Network, 1))
	})

	t.Run("only the first phone has a stay", func(t *testing.T) {
		bay := "/b/" + must(s.Store.Bays(ctx, servertest.Network))[0].Code
		expect(t, 400, "cookie", "POST", bay, "stay=at-bay-1")
		expect(t, 303, "", "POST", bay, "stay=at-bay-1", "Cookie", "phone=first")
		expect(t, 303, "", "POST", bay, "stay=at-bay-1", "Cookie", "phone=second")
		expect(t, 200, "5.0\u00a0kWh", "GET", bay+"/at-bay-1", "", "Cookie", "phone=first")
		expect(t, 400, "within the next week", "POST", bay+"/at-bay-1", "leave=1", "Cookie", "phone=first")
		expect(t, 403, "This bay is taken", "POST", bay+"/at-bay-1", "now=yes", "Cookie", "phone=second")
		expect(t, 403, "This bay is taken", "GET", bay+"/first", "", "Cookie", "phone=first")
		expect(t, 200, "ist belegt", "GET", bay, "", "Accept-Language", "de-AT,en;q=0.5")
	})

	t.Run("a record that cannot be right gets no receipt, and shows as a fault", func(t *testing.T) {
		wrong := finished("wrong", "bay-2", now)
		wrong.EnergyWh++
		batch := records.Batch{Version: records.Version, Stays: []records.Stay{wrong, finished("others", "bay-1", now), finished("sound", "bay-2", now)}}
		servertest.Publish(s, config.RecordsTopic(s.Name.Identity("bay-2")), batch)
		if receipt := testenv.Receive(t, "a receipt", s.Agents.Inbox()); !strings.Contains(string(receipt.Payload), `"revisions":{"sound":1}`) {
			t.Errorf("%s", receipt.Payload)
		}
		must(s.Store.Stay(ctx, servertest.Network, "sound"))
		expect(t, 200, "its slots sum to 1000 Wh", "GET", pages, "", "Cookie", s.Session)
	})

	t.Run("guesses and floods are cut off", func(t *testing.T) {
		expect(t, 303, "", "POST", s.WelcomeURL()[len(s.URL):], "name=second&password=long+enough+now")
		expect(t, 403, "is wrong", "POST", "/login", "name=second&password=long+enough+now")
		cutOff := func(path string, within int) {
			for range within {
				if code, _ := s.Do("POST", path, "name=owner&password=guess"); code == http.StatusTooManyRequests {
					return
				}
			}
			t.Errorf("%s has taken %d requests", path, within)
		}
		cutOff("/login", 20)
		cutOff("/none", 5000)
	})
}

func TestBeyondLoopbackItNeedsTLSOrAProxy(t *testing.T) {
	t.Parallel()
	options := server.Options{DataDir: t.TempDir(), Listen: ":0"}
	if _, err := server.Start(t.Context(), options); !errors.Is(err, server.ErrNeedsTLS) {
		t.Fatal(err)
	}
	// Its certificate is good for loopback, and its client trusts that.
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	pair := lender.TLS.Certificates[0]
	options.Listen, options.CertFile = "0", filepath.Join(t.TempDir(), "both.pem")
	options.KeyFile = options.CertFile
	both := fmt.Sprintf("%s%s", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))}))
	check(os.WriteFile(options.CertFile, []byte(both), 0o600))
	s := must(server.Start(t.Context(), options))
	defer s.Close()
	request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, s.WelcomeURL(), strings.NewReader("name=ann&password=long+enough+now")))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := lender.Client().Transport.RoundTrip(request)
	check(err)
	defer response.Body.Close()
	if cookies := response.Cookies(); len(cookies) != 1 || !cookies[0].Secure || !cookies[0].HttpOnly || !auth.CheckPassword(must(s.Store.PasswordHash(t.Context(), "ann")), "long enough now") {
		t.Error(response.Status, cookies)
	}
}
