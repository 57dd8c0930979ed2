package records

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/status"
)

// KeeperVersion is the version of Keeper's JSON form.
const KeeperVersion = 1

const (
	// keptFinished is how many finished stays a late reading can still correct.
	keptFinished = 4
	// earlySlots bounds entry.EarlyPrices.
	earlySlots = 96
)

// Bay is what a Keeper must know of its charger.
type Bay struct {
	Name        string
	SlotMinutes int
	FullKW      float64
	// PriceAt returns the price of a kWh in the slot that begins at a time.
	PriceAt func(time.Time) float64
}

// Keeper follows one charger. Its exported fields are all that must outlast the process.
type Keeper struct {
	// Inherited holds the ids of the stays that were under way on earlier disks, so that none is taken twice.
	Inherited []string `json:"inherited,omitempty"`
	// Open is the stay under way, or nil.
	Open *entry `json:"open,omitempty"`
	// Finished holds the last few stays, latest last.
	Finished []entry `json:"finished,omitempty"`
}

// entry is a stay, and what it takes to go on with it.
type entry struct {
	Stay
	Session string `json:"session"`
	// Transaction is the charger's own name for it, if it has one.
	Transaction string `json:"transaction,omitempty"`
	// Earlier is the part of the stay that an agent on another disk saw. It is never changed in place.
	Earlier *entry `json:"earlier,omitempty"`
	// SeenAt is when the charger last told of it.
	SeenAt time.Time `json:"seenAt"`
	// FullKW is the charger's power on the phases that this car uses.
	FullKW float64 `json:"fullKW"`
	// EarlyPrices are those of the slots from the arrival on, which a feed may have dropped by the time the car leaves.
	EarlyPrices []float64 `json:"earlyPrices,omitempty"`

	// watched is true if the charger has been in reach of this process since SeenAt.
	watched bool
	// reopenedAt is when a finished stay came up again.
	reopenedAt time.Time
}

// Clone returns a copy that later calls leave alone.
func (k *Keeper) Clone() Keeper {
	clone := Keeper{Inherited: slices.Clone(k.Inherited), Finished: slices.Clone(k.Finished)}
	if k.Open != nil {
		clone.Open = k.Open.clone()
	}
	return clone
}

func (e entry) clone() *entry {
	e.Slots, e.EarlyPrices = slices.Clone(e.Slots), slices.Clone(e.EarlyPrices)
	return &e
}

// Observe takes a status of the charger, and returns the stay that this ends, if any.
func (k *Keeper) Observe(now time.Time, s *device.Status, bay *Bay) (finished *Stay) {
	// After a crash at the very start of a stay, its driver may have given it another name.
	if e := k.Open; e != nil && !e.watched && e.EnergyWh == 0 && s.Card == e.Card && e.beganAt(s.Meter) {
		e.Session = s.Session
	}
	// A charger that is out of reach names no session, though its car may still be there.
	if k.Open != nil && s.Session != k.Open.Session && (s.Online || s.Session != "") {
		finished = k.finish(now, bay)
	}
	if k.Open == nil && s.Session != "" {
		k.begin(now, s, bay)
	}
	if e := k.Open; e != nil {
		e.watched = s.Online
		if s.Session == e.Session {
			e.update(now, s, bay)
		}
	}
	return finished
}

func (k *Keeper) begin(now time.Time, s *device.Status, bay *Bay) {
	// A name alone could be a new stay's, on a charger that counts its sessions from 1 after each reboot.
	i := slices.IndexFunc(k.Finished, func(e entry) bool {
		return e.Session == s.Session && (e.MeterStartWh == nil && e.EnergyWh == 0 || e.beganAt(s.Meter))
	})
	if i >= 0 {
		k.Open = k.Finished[i].clone()
		k.Open.Revision++
		k.Open.reopenedAt = now
		k.Finished = slices.Delete(k.Finished, i, i+1)
		return
	}
	arrival := now.UTC().Truncate(time.Second)
	k.Open = &entry{
		Stay:    Stay{ID: StayID(bay.Name, s.Session, arrival), Revision: 1, Bay: bay.Name, Arrival: arrival, SlotMinutes: bay.SlotMinutes},
		Session: s.Session, SeenAt: now, FullKW: bay.FullKW,
	}
}

func (k *Keeper) finish(now time.Time, bay *Bay) *Stay {
	e := k.Open
	// A late reading does not move the departure.
	if e.reopenedAt.IsZero() || now.Sub(e.reopenedAt) > time.Minute {
		e.Departure = timeutil.Later(now.UTC().Truncate(time.Second), e.Arrival)
	}
	e.Incomplete = !e.watched
	k.Open, k.Finished = nil, append(k.Finished[max(0, len(k.Finished)-keptFinished+1):], *e)
	return e.record(bay)
}

// wholeWh cuts off the fraction, as chargers do in the reading that ends a transaction. It allows for a detour through kWh.
func wholeWh(wh float64) int64 { return int64(math.Floor(min(max(0, wh), maxWh) + 1e-3)) }

func (e *entry) beganAt(m device.Register) bool {
	return m.Known && e.MeterStartWh != nil && *e.MeterStartWh == wholeWh(m.StartWh)
}

func (e *entry) slot() time.Duration { return time.Duration(e.SlotMinutes) * time.Minute }

func (e *entry) update(now time.Time, s *device.Status, bay *Bay) {
	if s.Card != "" {
		// JSON would replace bytes that are not text, and could make it too long.
		e.Card = strings.ToValidUTF8(s.Card[:min(len(s.Card), MaxCardBytes)], "")
	}
	e.Transaction = cmp.Or(s.Transaction, e.Transaction)
	first := SlotStart(e.Arrival, e.slot())
	for n := len(e.EarlyPrices); n < earlySlots && !first.Add(time.Duration(n)*e.slot()).After(now); n++ {
		e.EarlyPrices = append(e.EarlyPrices, bay.PriceAt(first.Add(time.Duration(n)*e.slot())))
	}
	energyWh := wholeWh(1000 * s.DeliveredKWh)
	// The readings are the measure, unless the register was reset between them.
	if m := s.Meter; m.Known && math.Abs(m.NowWh-m.StartWh-1000*s.DeliveredKWh) < 1 {
		energyWh = wholeWh(m.NowWh) - wholeWh(m.StartWh)
	}
	// A driver that has restarted may first repeat an older reading.
	if energyWh < e.EnergyWh {
		return
	}
	if s.Meter.Known {
		e.MeterStartWh, e.MeterEndWh = new(wholeWh(s.Meter.StartWh)), new(wholeWh(s.Meter.NowWh))
	}
	e.spread(now, energyWh-e.EnergyWh, bay)
	if s.Online {
		e.SeenAt, e.Full = now, s.Full
	}
}

// spread shares new energy evenly over the time since the last status, or the longer time that it takes at full power.
func (e *entry) spread(now time.Time, wh int64, bay *Bay) {
	if wh == 0 {
		return
	}
	end := now
	if !e.Departure.IsZero() && e.reopenedAt.Equal(now) {
		end = e.Departure
	}
	hours := min(float64(wh)/1000/max(bay.FullKW, 1), MaxSlots*e.slot().Hours())
	from := timeutil.Later(e.Arrival, timeutil.Earlier(e.SeenAt, end.Add(-time.Duration(hours*float64(time.Hour)))))
	from = timeutil.Earlier(from, end)
	var given int64
	for start := SlotStart(from, e.slot()); given < wh; start = start.Add(e.slot()) {
		upTo := wh
		if next := start.Add(e.slot()); next.Before(end) {
			upTo = int64(float64(wh) * next.Sub(from).Seconds() / end.Sub(from).Seconds())
		}
		if upTo > given {
			e.add(start, upTo-given, bay)
			given = upTo
		}
	}
	e.EnergyWh += wh
}

func (e *entry) add(start time.Time, wh int64, bay *Bay) {
	i, found := slices.BinarySearchFunc(e.Slots, start, func(s Slot, t time.Time) int { return s.Start.Compare(t) })
	switch {
	case found:
		e.Slots[i].Wh += wh
	case len(e.Slots) < MaxSlots:
		e.Slots = slices.Insert(e.Slots, i, Slot{Start: start, Wh: wh, Price: e.priceAt(start, bay)})
	default:
		last := &e.Slots[len(e.Slots)-1]
		last.Price = (last.Price*float64(last.Wh) + bay.PriceAt(start)*float64(wh)) / float64(last.Wh+wh)
		last.Wh += wh
	}
}

func (e *entry) priceAt(start time.Time, bay *Bay) float64 {
	if n := int(start.Sub(SlotStart(e.Arrival, e.slot())) / e.slot()); n >= 0 && n < len(e.EarlyPrices) {
		return e.EarlyPrices[n]
	}
	return bay.PriceAt(start)
}

// record returns the whole stay, with its costs.
func (e *entry) record(bay *Bay) *Stay {
	whole := e.whole()
	whole.Price(whole.FullKW, func(start time.Time) float64 { return whole.priceAt(start, bay) })
	return &whole.Stay
}

// Stated reports whether a figure about a car was given, and not guessed.
func Stated(s status.Source) bool {
	return s == status.FromCharger || s == status.FromDriver || s == status.FromRule
}

// Note takes what the agent's status says of the car: what was asked for it, and its power.
func (k *Keeper) Note(now time.Time, site *status.Site) {
	e := k.Open
	if e == nil || site == nil || site.Car == nil {
		return
	}
	car, promise := site.Car, Promise{Firm: site.Car.Firm}
	if Stated(car.NeedSource) {
		promise.EnergyWh = int64(math.Round(1000 * car.NeedKWh))
	}
	if Stated(car.DepartureSource) {
		promise.Departure = car.Departure
	}
	// The plan moves a departure that has passed. The promise stays as it was made.
	if was := e.Promise.Departure; !was.IsZero() && now.After(was) && promise.EnergyWh == e.Promise.EnergyWh {
		promise = e.Promise
	}
	e.Promise, e.FullKW = promise, site.MaxA*site.KWPerA
}

// Present returns the stay under way with its cost so far and without its slots, or nil.
func (k *Keeper) Present() *Stay {
	if k.Open == nil {
		return nil
	}
	stay := k.Open.whole().Stay
	stay.Price(0, nil)
	stay.Slots, stay.Departure = nil, time.Time{}
	return &stay
}
