// Package station holds the state of one OCPP charger: its connectors, the cars' stays, and the limits
// that it has confirmed. It knows no version of OCPP. A version's package reports the charger's
// messages through the On methods of [Station], and sends the station's calls by implementing [Link].
//
// A schedule becomes one absolute charging profile with no end, whose last period is the
// fallback. So the charger steps down by itself, whatever becomes of the agent.
package station

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/skew"
)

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
	// granted holds until when each card that a command has started is accepted, by its id in lower case.
	granted map[string]time.Time
	// unplaced is the last start that had a card and named no connector.
	unplaced Start
	// highestConnector is the highest that the charger has reported on.
	highestConnector int
	// faulted and fault are about the charger as a whole.
	faulted bool
	fault   string
}

// New loads a station's state.
func New(o Options) *Station {
	s := &Station{config: o.Config, log: o.Logger, records: openRecords(o.StateFile, o.Logger), granted: map[string]time.Time{}}
	for _, guest := range append([]config.Guest{{Connector: 1, Rating: o.Rating}}, o.Config.Guests...) {
		s.connectors = append(s.connectors, &Connector{
			station: s, number: guest.Connector, rating: guest.Rating,
			wake: make(chan struct{}, 1), stay: s.records.state.Stays[guest.Connector], leftAt: time.Now(),
		})
	}
	s.resumeStart()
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

// OnlyCandidate returns the connector that a transaction must be at, where neither the charger nor our state says.
// That is the only one with a car whose transaction is unknown. It returns 0 if there is doubt.
func (s *Station) OnlyCandidate() (number int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.connectorCount() > len(s.connectors) {
		return 0
	}
	if len(s.connectors) == 1 {
		return 1
	}
	for _, c := range s.connectors {
		if c.status == Vacant || c.stay.inTransaction() {
			continue
		}
		if number > 0 {
			return 0
		}
		number = c.number
	}
	return number
}

// Limited reports whether a connector has confirmed a limit in this run.
func (s *Station) Limited(number int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.Connector(number)
	return c != nil && c.inForce != nil
}

func (s *Station) connectorCount() int { return max(s.abilities.Connectors, s.highestConnector) }

// ConnectorOf returns the number of the connector that has, or last had, a transaction.
func (s *Station) ConnectorOf(id TransactionID) (int, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.connectors {
		if c.stay.Transaction == id {
			return c.number, true
		}
	}
	return 0, false
}

// StatusesHeard reports whether each connector's status has come in this epoch.
func (s *Station) StatusesHeard() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !slices.ContainsFunc(s.connectors, func(c *Connector) bool { return c.statusEpoch != s.epoch })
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
	s.awaitRecords()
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

func (s *Station) observeMeasurement(at *time.Time, now time.Time) {
	if at != nil && s.clock.ObserveMeasurement(*at, now) {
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
		return timeutil.Later(at.Add(-s.clock.Offset()), now.AddDate(-1, 0, 0)) // A year that is out of range could not be stored.
	}
	return now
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
	// Version is the subprotocol that the charger last connected with.
	Version string
}

// Facts returns what is known now.
func (s *Station) Facts() Facts {
	var f Facts
	f.Nameplate, _ = s.Nameplate()
	f.Version = s.Version()
	s.change(func() {
		c := s.connectors[0]
		f.Abilities, f.Form, f.Problem = s.abilities, c.form, strings.Join(append(c.problems(), s.problems()...), "; ")
		f.Connectors = s.connectorCount()
		if s.clock.Sampled() {
			f.ClockOffset = new(s.clock.Offset())
		}
	})
	return f
}

// StatedLimitA asks the charger for connector 1's limit, which is +Inf if it has none. It asks in each
// unit that applies, and returns the highest: a charger may repeat our watts, and turn them into too many amperes.
func (s *Station) StatedLimitA() (float64, error) {
	c := s.connectors[0]
	s.mu.Lock()
	view, units := c.snapshot(), []string{cmp.Or(c.form.Unit, c.units()[0])}
	s.mu.Unlock()
	if view.link == nil {
		return 0, ErrOffline
	}
	if units[0] == UnitWatts && !view.dc {
		units = append(units, UnitAmperes)
	}
	var limits []float64
	var firstErr error
	for _, unit := range units {
		stated, err := view.link.Composite(c.number, unit, time.Minute)
		if err == nil {
			limits = append(limits, stated.limitA(0, c.wattsPerAmp(c.rating.Phases)))
		}
		firstErr = cmp.Or(firstErr, err)
	}
	if len(limits) == 0 {
		return 0, firstErr
	}
	return slices.Max(limits), nil
}
