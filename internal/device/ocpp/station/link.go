package station

import (
	"errors"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// Link is one connection from the charger. Each version of OCPP implements it with its own calls.
// A method returns the error of [rpc.Call]. The station calls only Abort while it holds its lock.
type Link interface {
	// Version is the connection's subprotocol.
	Version() string
	// SetProfile installs a profile in the place of any other with its id.
	SetProfile(p Profile, t rpc.Timeouts) (accepted bool, err error)
	// ClearProfiles removes the profiles that match, and reports whether there were any.
	ClearProfiles(f Filter, t rpc.Timeouts) (found bool, err error)
	// Composite asks for the limits in force from now on. The charger may answer in another unit.
	Composite(connector int, wantUnit string, span time.Duration) (Composite, error)
	// RequestStart, RequestStop, Unlock and Reset return an error unless the charger accepts.
	RequestStart(connector int, card Card) error
	RequestStop(id TransactionID) error
	Unlock(connector int) error
	Reset() error
	// Abort drops the connection, and does not block.
	Abort(cause error)
}

// Filter picks profiles. What it leaves out matches all.
type Filter struct {
	ID *int
	// Connector is 0 for the whole charger.
	Connector  *int
	Purpose    string
	StackLevel *int
}

// Composite is a charger's own account of its limits. It has at least one period, and they count from now.
type Composite struct {
	Unit    string
	Periods []Period
}

// ErrNoComposite is the error of a charger that gives no Composite.
var ErrNoComposite = errors.New("the charger does not say what its limit is")

// limitA returns the limit some time from now. Chargers write "no limit" as a negative one, which gives +Inf.
func (c Composite) limitA(in time.Duration, wattsPerAmp float64) float64 {
	limit := c.Periods[0].Limit
	for _, p := range c.Periods[1:] {
		if float64(p.StartSeconds) <= in.Seconds() {
			limit = p.Limit
		}
	}
	switch {
	case limit < 0:
		return math.Inf(1)
	case c.Unit == UnitWatts:
		return limit / wattsPerAmp
	}
	return limit
}

// Backend is what a station needs of a billing system. Its methods do not block.
type Backend interface {
	// SetCharger gives the version that the charger is connected with, or "" while it is away.
	SetCharger(version string)
	// Problem returns why the back end takes no messages, or nil.
	Problem() error
	// Knows reports whether the back end has accepted a tag before.
	Knows(tag string) bool
	// Vouches reports whether the back end has itself started a tag, or has put it on the charger's list.
	Vouches(tag string) bool
}

// Abilities is what a charger says that it can do. What it does not say is zero.
type Abilities struct {
	// Read says that the charger has answered at all.
	Read          bool
	Features      []string
	Connectors    int
	MaxStackLevel int
	MaxPeriods    int
	Amperes       bool
	Watts         bool
	// IgnoredOffline lists the purposes that it disregards while it is not connected, and that so cannot step down.
	IgnoredOffline []string

	Measurands    []string
	SampleSeconds int
	// MeasurandsRead and IntervalRead tell an empty setting from an unknown one.
	MeasurandsRead, IntervalRead bool
}

// units lists the units to try. Watts are never tried on a charger that asks for amperes, which might read 3680 as those.
// Amperes are the battery's on a DC charger. It gets them only if the manifest does not call it DC and it takes nothing else.
func (c *Connector) units() []string {
	a, preferred := c.station.abilities, c.station.config.Unit
	amperesOnly := a.Amperes && !a.Watts
	switch {
	case c.rating.DCEfficiency > 0, c.isDC() && !amperesOnly:
		return []string{UnitWatts}
	case preferred == UnitWatts, preferred == "" && a.Watts && (!a.Amperes || c.rating.Phases == 3 && c.rating.MaxA() > maxACA):
		return []string{UnitWatts, UnitAmperes}
	case amperesOnly:
		return []string{UnitAmperes}
	}
	return []string{UnitAmperes, UnitWatts}
}

// wattsPerAmp is the limit in watts that lets a charger take one ampere on each of some phases.
func (c *Connector) wattsPerAmp(phases int) float64 {
	return float64(phases) * c.rating.Volts * efficiency(c.rating)
}

// Connect makes l the station's link. It aborts any earlier one, which may look open long after the charger has left it.
// No limit is written until SetReady.
func (s *Station) Connect(l Link) {
	otherVersion := s.setVersion(l.Version())
	s.change(func() {
		if otherVersion {
			s.abilities = Abilities{}
		}
		if s.link != nil {
			s.link.Abort(errors.New("the charger connected again"))
		}
		s.setLink(l)
	})
}

// Disconnect says that l has ended. It does nothing if a later link has taken its place.
func (s *Station) Disconnect(l Link) {
	s.change(func() {
		if s.link == l {
			s.setLink(nil)
		}
	})
}

func (s *Station) setLink(l Link) {
	s.link = l
	s.beginEpoch()
	if s.backend != nil {
		version := ""
		if l != nil {
			version = l.Version()
		}
		s.backend.SetCharger(version)
	}
}

// beginEpoch stops writes until the charger's abilities and clock have been read again.
func (s *Station) beginEpoch() {
	s.ready = false
	s.epoch++
	s.faulted, s.fault = false, "" // Its end may have gone unheard, and the whole charger's status is not asked for.
	s.clock.Doubt()
}

// Link returns the present link, or nil.
func (s *Station) Link() Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.link
}

// Epoch returns a number that changes with each connection and each reboot.
func (s *Station) Epoch() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.epoch
}

// SetReady allows writes, given the abilities that were read over l from the given epoch on.
// It returns false, and does nothing, if the charger has reconnected or rebooted since.
func (s *Station) SetReady(l Link, epoch uint64, abilities Abilities) (ready bool) {
	s.change(func() {
		ready = s.link == l && s.epoch == epoch
		if ready {
			s.ready, s.abilities = true, abilities
			s.wakeConnectors()
		}
	})
	return ready
}

// KnownAbilities returns the abilities, if they have been read since the charger last booted.
func (s *Station) KnownAbilities() (Abilities, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.abilities, s.abilities.Read
}

// Ready reports whether limits can be written.
func (s *Station) Ready() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ready
}

// SetMetering records what the charger now measures, and how often.
func (s *Station) SetMetering(measurands []string, sampleSeconds int) {
	s.change(func() { s.abilities.Measurands, s.abilities.SampleSeconds = measurands, sampleSeconds })
}
