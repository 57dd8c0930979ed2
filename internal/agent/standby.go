package agent

import (
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
)

// standby says whether another process may be running this agent. An OCPP charger has one connection, so the process
// that has it is the agent. Any other keeps silent towards its neighbours, who count it as dead and leave its shares alone.
type standby int

const (
	inCharge standby = iota
	// awaitingCharger is a process whose predecessor may still have the charger.
	awaitingCharger
	// superseded is one that has heard of a successor.
	superseded
	// takingCharge lasts while a fresh core replaces the one that stood by.
	takingCharge
)

func (s standby) reason() error {
	switch s {
	case awaitingCharger:
		return errors.New("this agent was moved off a node that may still run it, and takes no part until its charger connects or that node is back")
	case superseded:
		return errors.New("a later process runs this agent, so this one has let go of the charger and the broker")
	default:
		return nil
	}
}

// firstStandby goes by the record, which is saved only by a process that is in charge.
func (o *Options) firstStandby(cfg *config.Agent, record *safety.Record) standby {
	if o.Standby && record.Incarnation == 0 && takesConnections(cfg) {
		return awaitingCharger
	}
	return inCharge
}

func takesConnections(cfg *config.Agent) bool {
	return cfg.Site.Device != nil && cfg.Site.Device.OCPP != nil && !cfg.Site.Seat.Outlet().OutOfService
}

func (s *liveSite) standsBy() bool { return s.standby != inCharge }

// carryOver says what the next core gets from the present one. What one that stood by believes of shares and limits is void.
func (s *liveSite) carryOver(next *site.Options) {
	if s.standby == takingCharge || s.standby == awaitingCharger && !takesConnections(next.Config) {
		next.Memory, s.standby = s.Memory(), inCharge
		s.runner.post(func(time.Time) { s.runner.conn.client.Recall(s.cfg.Reads()...) })
		return
	}
	next.Previous = s.Core
}

// Receive implements core.
func (s *liveSite) Receive(now time.Time, neighbour int, payload []byte) {
	if s.standsBy() {
		return
	}
	s.Core.Receive(now, neighbour, payload)
	switch {
	case !s.Superseded():
	case !s.cfg.Site.TwinIsHarmless():
		// Such an agent is never moved while it may run, so a wrong clock is the likelier cause. Nothing would wake it again.
		s.startAfresh(now)
	default:
		s.yield(now)
	}
}

// yield ends the charger's connection, with any write that is under way, and stops evicting the successor from the broker.
func (s *liveSite) yield(now time.Time) {
	s.standby = superseded
	s.runner.conn.client.Close()
	s.charger.spec = chargerSpec{}
	s.startCharger(now)
}

// takeCharge begins as after a restart, if this process has stood by.
func (s *liveSite) takeCharge(now time.Time) {
	r := s.runner
	if !s.standsBy() || s.standby == superseded && !takesConnections(s.cfg) {
		return
	}
	r.options.Logger.Info("no longer standing by")
	if s.standby == superseded {
		r.conn.subscriptions = nil // so that a new connection is made
	}
	s.startAfresh(now)
}

func (s *liveSite) startAfresh(now time.Time) {
	s.standby = takingCharge
	s.runner.refused = s.runner.adopt(now, s.runner.cfg)
}
