// Package ocpp is the central system of one OCPP 1.6J charger.
//
// A schedule becomes one absolute charging profile with no end, whose last period is the
// fallback. So the charger steps down by itself, whatever becomes of the agent.
package ocpp

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/skew"
)

const (
	maxConnector = 64
	// worryingOffset is the clock error from which schedules lose enough to be worth a person's time.
	worryingOffset = 30 * time.Second
)

// Options configure a Station.
type Options struct {
	Config config.OCPP
	// Rating is that of connector 1.
	Rating config.Rating
	// ListenHost is empty for every interface.
	ListenHost string
	SecretsDir string
	// StateDir may be empty only without a back end.
	StateDir string
	Logger   *slog.Logger
}

// Station serves one charger.
type Station struct {
	config                 config.OCPP
	listenHost, secretsDir string
	log                    *slog.Logger
	records                *records
	backend                *backend.Backend // nil without one
	connectors             []*Connector

	mu   sync.Mutex
	link *link
	// ready says that the link's abilities are known, and that it may be written to.
	ready bool
	// epoch changes with each connection and each boot.
	epoch     uint64
	abilities Abilities
	clock     skew.Clock
	// bootAskedAt is when this link was last asked for a BootNotification.
	bootAskedAt time.Time
	// disowned are the latest transactions that the back end refused.
	disowned []int
}

// link is one connection from the charger.
type link struct {
	*rpc.Conn

	// reconfigured says that the back end has chosen what the charger measures.
	spoke, booted, reconfigured chan struct{}
}

// New loads the station's state. It does not listen until Run.
func New(o Options) (*Station, error) {
	if o.Config.Password == "" && !o.Config.AllowUnauthenticated {
		return nil, errors.New("an OCPP charger needs a password, or allowUnauthenticated")
	}
	s := &Station{config: o.Config, listenHost: o.ListenHost, secretsDir: o.SecretsDir, log: o.Logger.With("charger", o.Config.Identity)}
	// Each identity has its own state, so that one charger's transactions never go out under another's name.
	var dir, file string
	if o.StateDir != "" {
		dir = filepath.Join(o.StateDir, "ocpp-"+url.PathEscape(o.Config.Identity))
		file = filepath.Join(dir, "charger.state")
	}
	s.records = openRecords(file, s.log)
	for _, guest := range append([]config.Guest{{Connector: 1, Rating: o.Rating}}, o.Config.Guests...) {
		s.connectors = append(s.connectors, &Connector{
			station: s, number: guest.Connector, rating: guest.Rating,
			wake: make(chan struct{}, 1), stay: s.records.state.Stays[guest.Connector],
		})
	}
	if o.Config.Backend == nil {
		return s, nil
	}
	if dir == "" {
		return nil, errors.New("an OCPP back end needs a state folder, where transactions wait for it")
	}
	var err error
	s.backend, err = backend.Open(backend.Options{
		Config: *o.Config.Backend, SecretsDir: o.SecretsDir, StateDir: dir, Charger: passThrough{s}, Logger: s.log,
	})
	return s, err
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

func (s *Station) saveStays() {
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

// serve runs a connection in the place of any other, which may look open long after the charger has left it.
func (s *Station) serve(conn *rpc.Conn) error {
	l := &link{Conn: conn, spoke: make(chan struct{}, 1), booted: make(chan struct{}, 1), reconfigured: make(chan struct{}, 1)}
	s.change(func() {
		if s.link != nil {
			s.link.Abort(errors.New("the charger connected again"))
		}
		s.setLink(l)
	})
	var attending sync.WaitGroup
	attending.Go(func() { s.attend(l) })
	err := conn.Serve(s.handler(l))
	s.change(func() {
		if s.link == l {
			s.setLink(nil)
		}
	})
	attending.Wait()
	return err
}

func (s *Station) setLink(l *link) {
	s.link, s.bootAskedAt = l, time.Time{}
	s.doubt()
	if s.backend != nil {
		s.backend.SetOnline(l != nil)
	}
}

// doubt holds writes back until the charger has been looked over again.
func (s *Station) doubt() {
	s.ready = false
	s.epoch++
	s.clock.Doubt()
}

func (s *Station) setReady(l *link, epoch uint64, abilities Abilities) (ready bool) {
	s.change(func() {
		if ready = s.link == l && s.epoch == epoch; ready {
			s.ready, s.abilities = true, abilities
			s.wakeConnectors()
		}
	})
	return ready
}

func (s *Station) isReady() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ready
}

func (s *Station) wakeConnectors() {
	for _, c := range s.connectors {
		signal(c.wake)
	}
}

func (s *Station) observeClock(at stamp, now time.Time) {
	if t, ok := at.parse(); ok && s.clock.Observe(t, now) {
		s.wakeConnectors()
	}
}

func (s *Station) clockSampled() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.clock.Sampled()
}

// localTime is when the charger's clock read at, by ours.
func (s *Station) localTime(at stamp, now time.Time) time.Time {
	if t, ok := at.parse(); ok && now.Sub(t.Add(-s.clock.Offset())) > 2*skew.Tolerance {
		return t.Add(-s.clock.Offset())
	}
	return now
}

// problem says what a person should look into, or is empty.
func (s *Station) problem() string {
	var problems []string
	if offset := s.clock.Offset(); s.ready && offset.Abs() >= worryingOffset {
		problems = append(problems, fmt.Sprintf("the charger's clock is off by %v, which shortens its schedules", offset.Round(10*time.Second)))
	}
	if s.ready && s.abilities.Connectors > len(s.connectors) {
		problems = append(problems, fmt.Sprintf("the charger has %d connectors, and agents drive %d", s.abilities.Connectors, len(s.connectors)))
	}
	if s.backend != nil {
		if err := s.backend.Trouble(); err != nil {
			problems = append(problems, "the back end is not taking messages: "+err.Error())
		}
	}
	return strings.Join(problems, "; ")
}

// Facts is what the station has learnt of its charger.
type Facts struct {
	Abilities

	Vendor, Model, Firmware string
	// ClockOffset is how far the charger's clock is ahead, or nil if it has sent no timestamp.
	ClockOffset *time.Duration
	// Form is how connector 1 last took a limit.
	Form    Form
	Problem string
}

// Facts returns what is known now.
func (s *Station) Facts() Facts {
	var f Facts
	if boot := s.records.boot(); boot != nil {
		f.Vendor, f.Model, f.Firmware = boot.Vendor, boot.Model, boot.Firmware
	}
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
	now := c.situation()
	s.mu.Unlock()
	if now.conn == nil {
		return 0, errOffline
	}
	return compositeA(now.conn, c.number, now.abilities.units(s.config.Unit)[0], float64(c.rating.Phases)*c.rating.Volts)
}
