package station

import (
	"errors"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// Link is one connection from the charger. Each version of OCPP implements it with its own calls.
// A method returns the error of [rpc.Call]. The station calls only Abort while it holds its lock.
type Link interface {
	// SetProfile installs a profile in the place of any other with its id.
	SetProfile(p Profile, t rpc.Timeouts) (accepted bool, err error)
	// ClearProfile removes the profile with an id, if there is one.
	ClearProfile(id int, t rpc.Timeouts) error
	// ClearStackLevel removes the profiles of one purpose and level. Connector 0 is the whole charger.
	ClearStackLevel(connector int, purpose string, level int, t rpc.Timeouts) error
	// CompositeLimit asks for the limit in force. The charger may answer in another unit.
	CompositeLimit(connector int, wantUnit string) (limit float64, unit string, err error)
	// RequestStart and RequestStop return nothing: the charger's later messages say what happened.
	RequestStart(connector int, tag string)
	RequestStop(id TransactionID)
	// Abort drops the connection, and does not block.
	Abort(cause error)
}

// Backend is what a station needs of a billing system. Its methods do not block.
type Backend interface {
	// SetOnline says whether the charger is connected.
	SetOnline(online bool)
	// Problem returns why the back end takes no messages, or nil.
	Problem() error
	// Knows reports whether the back end has accepted a tag before.
	Knows(tag string) bool
}

// Abilities is what a charger says that it can do. What it does not say is zero.
type Abilities struct {
	Features      []string
	Connectors    int
	MaxStackLevel int
	MaxPeriods    int
	Amperes       bool
	Watts         bool
	Measurands    []string
	SampleSeconds int
}

// units lists the units to try. Watts are never tried on a charger that asks for amperes, which might read 3680 as those.
func (a Abilities) units(preferred string) []string {
	switch {
	case preferred == UnitWatts, preferred == "" && a.Watts && !a.Amperes:
		return []string{UnitWatts, UnitAmperes}
	case a.Amperes && !a.Watts:
		return []string{UnitAmperes}
	}
	return []string{UnitAmperes, UnitWatts}
}

// Connect makes l the station's link. It aborts any earlier one, which may look open long after the charger has left it.
// No limit is written until SetReady.
func (s *Station) Connect(l Link) {
	s.change(func() {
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
		s.backend.SetOnline(l != nil)
	}
}

// beginEpoch stops writes until the charger's abilities and clock have been read again.
func (s *Station) beginEpoch() {
	s.ready = false
	s.epoch++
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
