package wiring

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Seat is one agent's place in the wiring.
type Seat struct {
	Site *Site `json:"site"`
	// Hash fingerprints the site and all its seats. It changes with each edit of the wiring.
	Hash uint64 `json:"hash,string"`
	// Index is the agent's outlet, and Peers holds that of each neighbour.
	Index int   `json:"index"`
	Peers []int `json:"peers"`
	// Routes are the rails whose shares the agent holds or relays, ascending.
	Routes []Route `json:"routes"`
	// FallbackA is the limit that is safe for ever, whatever the others do.
	FallbackA float64 `json:"fallbackA"`
	// Agents counts those of the whole site that are in service, and Position is this one's place among all.
	Agents   int `json:"agents,omitempty"`
	Position int `json:"position,omitempty"`
	// TreeLinks are the neighbours in a tree that spans a large site. It is empty on a small one.
	TreeLinks []int `json:"treeLinks,omitempty"`
	// Plant is set for an agent that is a solar plant or a battery.
	Plant *Plant `json:"plant,omitempty"`
}

// Route is an agent's part in moving one rail's shares.
type Route struct {
	Rail int `json:"rail"`
	// Links are the neighbours that carry the rail too.
	Links []int `json:"links"`
	// MaxHops is how far away to look for spare share.
	MaxHops int `json:"maxHops"`
	// Homes is the share of the lowest headroom with which each period begins. Periods take the entries in turn.
	Homes []Share `json:"homes"`
}

// MaxHops bounds Route.MaxHops.
const MaxHops = 250

// Outlet returns the agent's own charger.
func (s *Seat) Outlet() *Outlet { return &s.Site.Outlets[s.Index] }

// RoundTrip returns how long an answer may take with nothing wrong. Messages come from all agents at once,
// and queue at one broker, so on a large site an early repeat would only lengthen the queue.
func (s *Seat) RoundTrip() time.Duration { return time.Duration(s.Agents) * time.Millisecond }

// Rail returns that of one of the seat's routes.
func (s *Seat) Rail(route int) *Rail { return &s.Site.Rails[s.Routes[route].Rail] }

// Loads reports whether the charger draws from a route's rail. If not, its agent only relays that rail's shares.
func (s *Seat) Loads(route int) bool { return slices.Contains(s.Outlet().Rails, s.Routes[route].Rail) }

// Homes returns the portion of a route's rail with which each period begins. Periods take the entries in turn.
func (s *Seat) Homes(route int) []Portion {
	var surplus Share
	if s.Loads(route) && !s.Outlet().OutOfService {
		surplus = Whole / Share(max(1, s.Rail(route).Members))
	}
	homes := make([]Portion, len(s.Routes[route].Homes))
	for k, base := range s.Routes[route].Homes {
		homes[k] = Portion{Base: base, Surplus: surplus}
	}
	return homes
}

// Local returns the seat with a Site that holds only what its agent needs: its own outlet, its
// neighbours', those named in others, and their rails. So a config does not grow with the site.
func (s *Seat) Local(others map[string]bool) Seat {
	var outlets, rails []int
	for i := range s.Site.Outlets {
		if o := &s.Site.Outlets[i]; i == s.Index || others[o.Name] || slices.Contains(s.Peers, i) {
			outlets, rails = append(outlets, i), append(rails, o.Rails...)
		}
	}
	for _, route := range s.Routes {
		rails = append(rails, route.Rail)
	}
	slices.Sort(rails)
	rails = slices.Compact(rails)

	local := *s
	local.Site, local.Routes = &Site{}, slices.Clone(s.Routes)
	local.Index, local.Peers = positions(outlets, s.Index)[0], positions(outlets, s.Peers...)
	for _, r := range rails {
		local.Site.Rails = append(local.Site.Rails, s.Site.Rails[r])
	}
	for _, i := range outlets {
		o := s.Site.Outlets[i]
		o.Rails = positions(rails, o.Rails...)
		local.Site.Outlets = append(local.Site.Outlets, o)
	}
	for k := range local.Routes {
		local.Routes[k].Rail = positions(rails, local.Routes[k].Rail)[0]
	}
	return local
}

// positions returns where each of values stands in sorted.
func positions(sorted []int, values ...int) []int {
	var found []int
	for _, v := range values {
		at, _ := slices.BinarySearch(sorted, v)
		found = append(found, at)
	}
	return found
}

// Check returns an error if a seat that was read from outside is inconsistent or out of range.
func (s *Seat) Check() error {
	if s.Site == nil || !within(len(s.Site.Outlets), s.Index) || !within(len(s.Site.Outlets), s.Peers...) || slices.Contains(s.Peers, s.Index) {
		return errors.New("index and peers must be different outlets of the site")
	}
	if !within(len(s.Peers), s.TreeLinks...) {
		return errors.New("treeLinks must be places among the peers")
	}
	if err := errors.Join(s.Site.check(), s.Plant.check()); err != nil {
		return err
	}
	for _, r := range s.Routes {
		if !within(len(s.Site.Rails), r.Rail) || !within(len(s.Peers), r.Links...) || !within(MaxHops+1, r.MaxHops) ||
			len(r.Homes) == 0 || slices.Min(r.Homes) < 0 || slices.Max(r.Homes) > Whole {
			return fmt.Errorf("the route of rail %d is out of range", r.Rail)
		}
	}
	for _, rail := range s.Outlet().Rails {
		if !slices.ContainsFunc(s.Routes, func(r Route) bool { return r.Rail == rail }) {
			return fmt.Errorf("rail %d has no route", rail)
		}
	}
	return nil
}

func (s *Site) check() error {
	for _, r := range s.Rails {
		if !within(4, r.Phase) || r.Limit < 0 || r.Members < 0 || r.UnmanagedLoad < 0 || (r.LowestCapKW != nil && *r.LowestCapKW < 0) {
			return fmt.Errorf("a rail of circuit %q is out of range", r.Circuit)
		}
	}
	for _, o := range s.Outlets {
		if !(o.MaxA > 0 && o.Volts > 0 && o.Traits.StepA > 0) || o.UnmanagedA() < 0 || !within(len(s.Rails), o.Rails...) ||
			len(o.Phases) < 1 || len(o.Phases) > 3 || slices.Min(o.Phases) < 1 || slices.Max(o.Phases) > 3 {
			return fmt.Errorf("outlet %q is out of range", o.Name)
		}
	}
	return nil
}

func within(size int, indices ...int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= size })
}
