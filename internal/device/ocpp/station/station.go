// Package station holds the state of one OCPP charger: its connectors, the cars' stays, and the limits
// that it has confirmed. It knows no version of OCPP. A version's package reports the charger's
// messages through the On methods of [Station], and sends the station's calls by implementing [Link].
//
// A schedule becomes one absolute charging profile with no end, whose last period is the
// fallback. So the charger steps down by itself, whatever becomes of the agent.
package station

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/skew"
)

// reportedOffset is the clock error from which schedules are shortened enough to report it as a problem.
const reportedOffset = 30 * time.Second

// Options configure a Station.
type Options struct {
	Config config.OCPP
	// Rating is that of connector 1.
	Rating config.Rating
	// StateFile is where stays are kept across restarts. If it is empty, nothing is stored.
	StateFile string
	Logger    *slog.Logger
}

// Station is the state of one charger. It is safe for concurrent use.
type Station struct {
	config     config.OCPP
	log        *slog.Logger
	records    *records
	backend    Backend // nil without one
	connectors []*Connector

	// mu guards the fields below, and the connectors' state. It is never held while waiting for the charger.
	mu   sync.Mutex
	link Link
	// ready says that there is a link, that its abilities are known, and that it may be written to.
	ready bool
	// epoch changes with each connection and each reboot.
	epoch     uint64
	abilities Abilities
	clock     skew.Clock
	// refused are the latest transactions that the back end refused.
	refused []TransactionID
}

// New loads a station's state.
func New(o Options) *Station {
	s := &Station{config: o.Config, log: o.Logger, records: openRecords(o.StateFile, o.Logger)}
	for _, guest := range append([]config.Guest{{Connector: 1, Rating: o.Rating}}, o.Config.Guests...) {
		s.connectors = append(s.connectors, &Connector{
			station: s, number: guest.Connector, rating: guest.Rating,
			wake: make(chan struct{}, 1), stay: s.records.state.Stays[guest.Connector],
		})
	}
	return s
}

// SetBackend gives the station a billing system. Call it before the station is used.
func (s *Station) SetBackend(b Backend) { s.backend = b }

// ConnectorNumbers lists the configured connectors.
func (s *Station) ConnectorNumbers() []int {
	numbers := make([]int, len(s.connectors))
	for i, c := range s.connectors {
		numbers[i] = c.number
	}
	return numbers
}

// Authorizes reports whether the configured rule lets a tag charge.
func (s *Station) Authorizes(tag string) bool {
	same := func(other string) bool { return strings.EqualFold(tag, other) }
	known := slices.ContainsFunc(s.config.IDTags, same) || s.backend != nil && s.backend.Knows(tag) || tag != "" && same(s.config.StartTag)
	return s.config.Authorize == config.AuthorizeAll || s.config.Authorize == config.AuthorizeKnown && known
}

// Connector returns a configured connector, or nil.
func (s *Station) Connector(number int) *Connector {
	for _, c := range s.connectors {
		if c.number == number {
			return c
		}
	}
	return nil
}

// change runs f under the lock, and then reports whatever it changed.
func (s *Station) change(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
	now := time.Now()
	for _, c := range s.connectors {
		c.report(now)
	}
}

// SaveStays stores the stays if they have changed. Call it after each message from the charger.
func (s *Station) SaveStays() {
	stays := map[int]stay{}
	s.mu.Lock()
	for _, c := range s.connectors {
		if c.stay.Name != "" {
			stays[c.number] = c.stay
		}
	}
	s.mu.Unlock()
	s.records.setStays(stays)
}

func (s *Station) wakeConnectors() {
	for _, c := range s.connectors {
		signal(c.wake)
	}
}

func (s *Station) observeClock(at *time.Time, now time.Time) {
	if at != nil && s.clock.Observe(*at, now) {
		s.wakeConnectors()
	}
}

// ClockSampled reports whether the charger has sent a timestamp in this epoch.
func (s *Station) ClockSampled() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.clock.Sampled()
}

// localTime converts a charger's timestamp to our clock. One that is missing, recent or in the future counts as now.
func (s *Station) localTime(at *time.Time, now time.Time) time.Time {
	if at != nil && now.Sub(at.Add(-s.clock.Offset())) > 2*skew.Tolerance {
		return at.Add(-s.clock.Offset())
	}
	return now
}

// problem says what a person should look into, or is empty.
func (s *Station) problem() string {
	var problems []string
	if offset := s.clock.Offset(); s.ready && offset.Abs() >= reportedOffset {
		problems = append(problems, fmt.Sprintf("the charger's clock is off by %v, which shortens its schedules", offset.Round(10*time.Second)))
	}
	if s.ready && s.abilities.Connectors > len(s.connectors) {
		problems = append(problems, fmt.Sprintf("the charger has %d connectors, and agents drive %d", s.abilities.Connectors, len(s.connectors)))
	}
	if s.backend != nil {
		if err := s.backend.Problem(); err != nil {
			problems = append(problems, "the back end is not taking messages: "+err.Error())
		}
	}
	return strings.Join(problems, "; ")
}

// Facts is what the station has learnt of its charger.
type Facts struct {
	Abilities
	Nameplate

	// ClockOffset is how far the charger's clock is ahead, or nil if it has sent no timestamp.
	ClockOffset *time.Duration
	// Form is how connector 1 last took a limit.
	Form    Form
	Problem string
}

// Facts returns what is known now.
func (s *Station) Facts() Facts {
	var f Facts
	f.Nameplate, _ = s.Nameplate()
	s.change(func() {
		f.Abilities, f.Form, f.Problem = s.abilities, s.connectors[0].form, s.problem()
		if s.clock.Sampled() {
			f.ClockOffset = new(s.clock.Offset())
		}
	})
	return f
}

// StatedLimitA asks the charger for connector 1's limit.
func (s *Station) StatedLimitA() (float64, error) {
	c := s.connectors[0]
	s.mu.Lock()
	view := c.snapshot()
	s.mu.Unlock()
	if view.link == nil {
		return 0, ErrOffline
	}
	return compositeA(view.link, c.number, view.abilities.units(s.config.Unit)[0], float64(c.rating.Phases)*c.rating.Volts)
}
