package safety

import (
	"maps"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// RecordVersion is that of Record's JSON form.
	RecordVersion = 1
	// These spare the flash of small devices. The first is for a change in the agent's own commitment, unless it raises a limit, and the second for the rest.
	saveOwnEvery    = 2 * time.Second
	saveOthersEvery = 10 * time.Second
	// loadDrift is the part of its limit by which a rail's other load must move to be worth a save, but no more often than saveLoadEvery.
	loadDrift     = 0.05
	saveLoadEvery = time.Minute
)

// Record is what a Guard keeps on disk, so that a restart pauses no car. It adds to no share, so it
// need not be saved before a write. docs/safety.md says how far a stale one is believed. The zero value is no record.
type Record struct {
	Incarnation uint64  `json:"incarnation,string"`
	Wirings     wirings `json:"wirings"`
	// Final is set by an agent that saves the record as it stops. No write of its own can then have followed.
	Final bool `json:"final,omitempty"`

	// Device is the fingerprint of the charger that Control, Commitment and Session are about.
	Device     uint64      `json:"device,string"`
	Control    *control    `json:"control,omitempty"`
	Commitment *commitment `json:"commitment,omitempty"`
	Session    string      `json:"session,omitempty"`
	// Offline is true where the charger was, so that no write can have followed at once.
	Offline bool `json:"offline,omitempty"`

	// Neighbours holds the commitment of each, and Roster the entries as they are sent.
	Neighbours map[string]*commitment `json:"neighbours,omitempty"`
	Roster     [][]byte               `json:"roster,omitempty"`
	// Loads holds the other load of each metered circuit, for the reader of a meter that measures the chargers too.
	Loads map[string]device.Reading `json:"loads,omitempty"`
}

// saving is what was last taken for the disk.
type saving struct {
	at     time.Time
	own    ownVersion
	others uint64
	loads  map[string]device.Reading
}

type ownVersion struct {
	commitment *commitment
	control
	certain, online, agreed, voted bool
	settled                        uint64
}

// TakeRecord returns the record, and true if it is time to save it. Call it every second or so, and after each write.
func (g *Guard) TakeRecord(now time.Time) (Record, bool) {
	x, s := g.shares, &g.saving
	own := ownVersion{x.commitment, g.limits.state.control, g.limits.state.certain, g.limits.charger.Online, x.wirings.Agreed, x.wirings.Voted, x.wirings.Settled}
	others := x.roster.count
	for j := range x.links {
		if c := x.links[j].theirs; c != nil {
			others += c.Version
		}
	}
	age := now.Sub(s.at)
	// A restart would cut a limit that the record lacks.
	raised := own.commitment != s.own.commitment && (s.own.commitment == nil || own.commitment.raises(s.own.commitment))
	if !raised && (own == s.own || age < saveOwnEvery) && (others == s.others || age < saveOthersEvery) && (age < saveLoadEvery || !g.loadsDrifted()) {
		return Record{}, false
	}
	r := g.Record()
	*s = saving{at: now, own: own, others: others, loads: r.Loads}
	return r, true
}

func (g *Guard) loadsDrifted() bool {
	for r := range g.headroom.gauges {
		m := &g.headroom.gauges[r]
		if !m.live() || !m.rail.MeasuresChargers {
			continue
		}
		reading := g.saving.loads[m.rail.Circuit]
		if saved, ok := LoadOn(m.rail, &reading); !ok || math.Abs(m.load-saved) > loadDrift*m.rail.Limit {
			return true
		}
	}
	return false
}

// Record returns the record as it is now.
func (g *Guard) Record() Record {
	x, lw := g.shares, g.limits
	r := Record{
		Incarnation: x.incarnation, Wirings: x.wirings, Device: lw.outlet.Device, Session: lw.charger.Session,
		Neighbours: map[string]*commitment{}, Loads: maps.Clone(g.headroom.lastReadings),
	}
	if lw.state.certain {
		r.Control = new(lw.state.control)
	}
	switch {
	case lw.unwritten():
		r.Commitment, r.Session, r.Offline = lw.restart.recorded, lw.restart.session, lw.stayedOffline()
	case lw.inControl():
		r.Commitment, r.Offline = x.commitment, !lw.charger.Online
	}
	for j, name := range x.neighbours {
		if c := x.links[j].theirs; c != nil {
			r.Neighbours[name] = c
		}
	}
	r.Roster = x.roster.encoded()
	return r
}

// restore takes what a record says of the site.
func (g *Guard) restore(now time.Time, r *Record) {
	x := g.shares
	for _, encoded := range r.Roster {
		d := decoder{data: encoded}
		if e := d.entry(); !d.failed {
			x.roster.put(now, &e, nobody)
		}
	}
	x.wirings = r.Wirings.withConfig(now, x.seat, x.roster.inUse)
	x.listNewNeighbours(now)
	for j, name := range x.neighbours {
		x.links[j].theirs = r.Neighbours[name]
	}
	for circuit, reading := range r.Loads {
		// A clock that has been set back must not keep newer readings out.
		reading.At = time.Time{}
		g.headroom.lastReadings[circuit] = reading
	}
}

// restore takes what a record says of the charger. last is the latest period that is open.
func (lw *limitWriter) restore(r *Record, sameCharger bool, last Period) {
	lw.restart.lastPeriod = max(last, PeriodAt(lw.startedAt.Add(opensEarly+2*ClockError)))
	switch {
	case r.Incarnation > 0 && !sameCharger:
		lw.state.control, lw.state.certain = control{ExcessA: lw.outlet.UnmanagedA(), NeverConfirmed: true}, true
	case r.Control != nil:
		lw.state.control, lw.state.certain = *r.Control, true
	}
	if lw.inControl() && r.Commitment != nil {
		// A clock that has been set back must not make the record look like this incarnation's.
		lw.firstID = max(lw.firstID, r.Commitment.Version+1)
		lw.inherit(r.Commitment)
		lw.restart.session, lw.restart.final, lw.restart.offline = r.Session, r.Final, r.Offline
		if next := PeriodAt(lw.startedAt) + 1; r.Final && r.Commitment.First+1 == next {
			// Nothing can be measured of a period to come. But the record is from a moment ago, and was the agent's last.
			lw.restart.drawnA[next] = r.Commitment.limitA(next)
		}
	}
}
