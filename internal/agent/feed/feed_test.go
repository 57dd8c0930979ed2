package feed

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/pkg/protocol"
)

// These tests run weeks on the made-up clock of package synctest, with a broker and a server in memory.

// site is three agents: a reads the feed, b stands by and c only uses it.
type site struct {
	t      *testing.T
	feed   config.Feed
	stateA string
	// transport, if set, takes the place of the usual server.
	transport http.RoundTripper

	mu       sync.Mutex
	agents   map[string]*Set
	retained map[string]mqtt.Message
	// requests holds the times of each agent's requests. refusal, if set, answers them.
	requests map[string][]time.Time
	refusal  func() (*http.Response, error)
}

func newSite(t *testing.T, source config.Source) *site {
	source.Quantity = fileopts.PricePerKWh
	s := &site{
		t: t, stateA: t.TempDir(), agents: map[string]*Set{}, retained: map[string]mqtt.Message{}, requests: map[string][]time.Time{},
		feed: config.Feed{Name: "price", HistoryDays: 7, PublishedAhead: true, Readers: []string{"a", "b"}, Origin: 1, Source: &source},
	}
	t.Cleanup(func() { s.stop("a", "b", "c") })
	return s
}

func fetchingSite(t *testing.T) *site {
	return newSite(t, config.Source{HTTP: &config.HTTPSource{URL: "https://prices.invalid/?from={from}&to={to}", EveryMinutes: 60}})
}

func (s *site) start(names ...string) {
	for _, name := range names {
		cfg := &config.Agent{Name: name, Network: protocol.Network{Namespace: "test", Name: "site"}, Feeds: []config.Feed{s.feed}}
		env := Env{Publish: s.publish, Transport: server{s, name}}
		if s.transport != nil {
			env.Transport = s.transport
		}
		switch name {
		case "a":
			env.StateDir = s.stateA
		case "c":
			cfg.Feeds[0].Source = nil
		}
		set := Start(cfg, env)
		s.mu.Lock()
		s.agents[name] = set
		for _, m := range s.retained {
			set.Deliver(m)
		}
		s.mu.Unlock()
		set.Connected()
	}
}

func (s *site) stop(names ...string) {
	for _, name := range names {
		s.mu.Lock()
		set := s.agents[name]
		delete(s.agents, name)
		s.mu.Unlock()
		if set != nil {
			set.Close()
		}
	}
}

func (s *site) publish(m mqtt.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if m.Retain {
		s.retained[m.Topic] = m
	}
	m.Retain = false
	for _, set := range s.agents {
		set.Deliver(m)
	}
}

func (s *site) refuse(refusal func() (*http.Response, error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = refusal
	clear(s.requests)
}

func (s *site) asked(agent string) []time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests[agent]
}

func (s *site) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// expect checks an agent's present price, and that its conditions read as given.
func (s *site) expect(agent string, price float64, conditions ...string) {
	s.t.Helper()
	set := s.agents[agent]
	if got, _ := set.Data("price").At(time.Now()); got != price {
		s.t.Errorf("%s has the price %g, want %g", agent, got, price)
	}
	got := set.Conditions(time.Now())
	matches := len(got) == len(conditions)
	for i := 0; matches && i < len(got); i++ {
		matches = strings.Contains(got[i].Type+": "+got[i].Message, conditions[i])
	}
	if !matches {
		s.t.Errorf("%s has the conditions %q, want %q", agent, got, conditions)
	}
}

// server gives 100 EUR/MWh for each hour asked for, up to a day ahead.
type server struct {
	*site
	agent string
}

func (s server) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests[s.agent] = append(s.requests[s.agent], time.Now())
	if s.refusal != nil {
		return s.refusal()
	}
	from, err := time.Parse(time.RFC3339, r.URL.Query().Get("from"))
	body := "time,EUR/MWh\n"
	for ; err == nil && time.Until(from) < day; from = from.Add(time.Hour) {
		body += from.Format(time.RFC3339) + ",100\n"
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, err
}

func TestASiteFetchesOnceAndKeepsOnlyWhatItNeeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fetchingSite(t)
		s.start("a", "b", "c")
		s.expect("c", 0, `SignalStale: signal "price" has no data yet`)
		s.wait(20 * day)
		s.expect("c", 0.1)
		if a, b := len(s.asked("a")), len(s.asked("b")); a != 20*24 || b != 0 {
			t.Errorf("the reader asked %d times and the standby %d", a, b)
		}
		if hours := s.agents["c"].Data("price").Len(); hours < 8*24 || hours > 10*24 {
			t.Errorf("%d hours are kept, for 7 days of history", hours)
		}
	})
}

func TestTheStandbyTakesOverAndHandsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fetchingSite(t)
		s.start("a", "b", "c")
		s.wait(time.Hour)
		s.stop("a")
		s.wait(3 * day)
		s.expect("c", 0.1)
		s.start("a")
		s.refuse(nil)
		s.wait(day)
		if a, b := len(s.asked("a")), len(s.asked("b")); a < 23 || b > 0 {
			t.Errorf("after its return the reader asked %d times and the standby %d", a, b)
		}
	})
}

func TestAnOutageBacksOffGoesStaleAndHeals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fetchingSite(t)
		s.start("a", "b", "c")
		s.wait(time.Minute)
		s.refuse(func() (*http.Response, error) { return nil, errors.New("no route") })
		s.wait(12 * time.Hour)
		s.expect("a", 0.1, `SignalFailing: signal "price": prices.invalid: no route`)
		s.expect("c", 0.1)
		s.wait(14 * time.Hour)
		s.expect("c", 0, "has no data after 2000-01-02T01:00:00Z: prices.invalid: no route")

		asked := s.asked("a")
		if first, last := asked[1].Sub(asked[0]), asked[len(asked)-1].Sub(asked[len(asked)-2]); first > time.Minute || last < time.Hour {
			t.Errorf("the waits grew from %v to %v", first, last)
		}
		if n := len(asked) + len(s.asked("b")); n > 50 {
			t.Errorf("%d requests in a day, against a service's allowance of 100", n)
		}
		s.refuse(nil)
		s.wait(2 * time.Hour)
		for _, agent := range []string{"a", "b", "c"} {
			s.expect(agent, 0.1)
		}
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fetchingSite(t)
		s.refuse(func() (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"7200"}}, Body: http.NoBody}, nil
		})
		s.start("a")
		s.wait(3 * time.Hour)
		if asked := s.asked("a"); len(asked) != 2 || asked[1].Sub(asked[0]) < 2*time.Hour {
			t.Errorf("asked at %v", asked)
		}
	})
}

func TestDataSurviveARestartButNotAChangeOfSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fetchingSite(t)
		s.start("a")
		s.wait(time.Minute)
		s.stop("a")
		clear(s.retained)
		s.start("a")
		s.expect("a", 0.1)
		s.wait(time.Minute)
		s.start("c")
		s.wait(time.Second)
		if s.expect("c", 0.1); len(s.asked("a")) != 1 {
			t.Errorf("a restart made it ask again: %v", s.asked("a"))
		}

		s.stop("a", "c")
		s.feed.Origin++
		s.start("a", "c")
		s.wait(time.Second)
		s.expect("a", 0, "no data yet")
		s.expect("c", 0, "no data yet")
	})
}

func TestAFileIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "prices.csv")
		s := newSite(t, config.Source{File: path})
		write := func(content string) {
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			s.wait(5 * time.Second)
		}
		prices := func(cents string) string {
			return fmt.Sprintf("time;ct/kWh\n2000-01-01T00:00Z;%s\n2000-01-01T01:00Z;1\n", cents)
		}
		s.start("a", "c")
		s.wait(5 * time.Second)
		s.expect("a", 0, "no such file")
		write(prices("25"))
		s.expect("c", 0.25)
		write("<html>")
		s.expect("a", 0.25, "SignalFailing")
		s.expect("c", 0.25)
		write(prices("12,5"))
		s.expect("a", 0.125)
		s.expect("c", 0.125)
	})
}

func TestANewConfigCorrectsAFileThatNoReaderHas(t *testing.T) {
	var set *Set
	for _, price := range []float64{0.25, 0.3} {
		data, _ := series.Regular(noon, time.Hour, price)
		cfg := &config.Agent{Name: "c", Feeds: []config.Feed{{Name: "price", Series: data, Readers: []string{"a"}, Origin: 1}}}
		set = Start(cfg, Env{Previous: set})
		if set.Close(); !set.Data("price").Equal(data) {
			t.Errorf("the config has %g, but the agent %v", price, set.Data("price").Values())
		}
	}
}

func TestATopicTakesSeriesAndSingleReadings(t *testing.T) {
	for _, c := range []struct{ path, payload string }{
		{"", "25"},
		{"", `"25.0"`},
		{"now.price", `{"now": {"price": 25}}`},
		{"", `{"time": "2000-01-01T00:00Z", "price": 25}`},
		{"", `[{"start": 946684800, "price": 25}, {"start": 946688400, "price": 1}]`},
		{"", "2000-01-01T00:00Z,25\n2000-01-01T01:00Z,1"},
	} {
		synctest.Test(t, func(t *testing.T) {
			source := config.Source{Topic: "prices", Layout: seriesfile.Options{Unit: "ct/kWh"}}
			source.Layout.JSONPath = c.path
			s := newSite(t, source)
			s.start("a", "b", "c")
			s.publish(mqtt.Message{Topic: "prices", Payload: []byte(c.payload)})
			s.wait(time.Second)
			s.expect("c", 0.25)
			if len(s.agents["c"].Changed()) == 0 {
				t.Errorf("%s signalled no change: %v", c.payload, s.agents["a"].Conditions(time.Now()))
			}

			s.publish(mqtt.Message{Topic: "prices", Payload: []byte("unavailable")})
			s.wait(time.Second)
			s.expect("a", 0.25, "SignalFailing")
			s.wait(3 * time.Hour)
			s.expect("c", 0, "SignalStale")
		})
	}
}
