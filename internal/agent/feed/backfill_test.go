package feed

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/config"
)

// rationed is a made-up Energy-Charts that answers one request in each period, and counts the requests for each span's end.
type rationed struct {
	period time.Duration

	mu       sync.Mutex
	next     time.Time
	answered map[int64]int
}

func (s *rationed) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if wait := time.Until(s.next); wait > 0 {
		return &http.Response{StatusCode: http.StatusTooManyRequests, Body: http.NoBody, Header: http.Header{"Retry-After": {fmt.Sprint(int(wait.Seconds()) + 1)}}}, nil
	}
	from, _ := strconv.ParseInt(r.FormValue("start"), 10, 64)
	to, _ := strconv.ParseInt(r.FormValue("end"), 10, 64)
	s.next = time.Now().Add(s.period)
	s.answered[to]++
	var rows []string
	for ; from < to; from += 3600 {
		rows = append(rows, fmt.Sprintf(`{"t": %d, "price": 100}`, from))
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader("[" + strings.Join(rows, ",") + "]"))}, nil
}

func TestAThrottledBackfillGoesOnAndSaysSo(t *testing.T) {
	for period, within := range map[time.Duration]time.Duration{time.Minute: 10 * time.Minute, 55 * time.Minute: 12 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			s := newSite(t, config.Source{HTTP: &config.HTTPSource{Service: "EnergyCharts", URL: "https://prices.invalid/", EveryMinutes: 60}})
			service := &rationed{period: period, answered: map[int64]int{}}
			s.feed.HistoryDays, s.transport = 150, service
			s.start("a", "c")
			s.wait(10 * time.Second)
			s.expect("a", 0.1, "the history before 1999-11-19 is missing, and will be asked for again: prices.invalid: 429")
			s.expect("c", 0.1)
			s.wait(within)
			s.expect("a", 0.1)
			if _, whole := s.agents["c"].Data("price").Mean(time.Now().Add(-150*day), time.Now()); !whole {
				t.Errorf("one request in %v: the history has gaps", period)
			}
			s.stop("a")
			for end, times := range service.answered {
				if times > 1 {
					t.Errorf("one request in %v: the span until %d was fetched %d times", period, end, times)
				}
			}
		})
	}
}

func TestALesserAuctionNeverReplacesTheMainOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(noon))
		s := newSite(t, config.Source{HTTP: &config.HTTPSource{Service: "ENTSOE", URL: "https://prices.invalid/", EveryMinutes: 60}})
		offer := func(sequence int, end string, price float64) {
			s.refuse(func() (*http.Response, error) {
				body := publication(auction(sequence, "A03", end, 1, price))
				return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, nil
			})
		}
		expect := func(agent string, today, tomorrow float64) {
			t.Helper()
			data := s.agents[agent].Data("price")
			a, _ := data.At(noon)
			b, _ := data.At(noon.Add(day))
			if a != today || b != tomorrow {
				t.Errorf("%s has %g and %g, want %g and %g", agent, a, b, today, tomorrow)
			}
		}
		const today, tomorrow = "2025-10-21T00:00Z", "2025-10-22T00:00Z"
		offer(1, today, 90)
		s.start("a", "c")
		s.wait(time.Minute)
		s.stop("a")
		clear(s.retained)
		offer(2, tomorrow, 10)
		s.start("b") // It knows nothing, so it publishes the lesser prices for both days.
		s.wait(time.Minute)
		expect("c", 0.09, 0.01)
		s.stop("b")
		offer(2, tomorrow, 20)
		s.start("a")
		s.wait(2 * time.Hour)
		expect("a", 0.09, 0.02)
		expect("c", 0.09, 0.02)
		offer(1, tomorrow, 70)
		s.wait(2 * time.Hour)
		offer(2, tomorrow, 30)
		s.wait(2 * time.Hour)
		expect("c", 0.07, 0.07)
	})
}
