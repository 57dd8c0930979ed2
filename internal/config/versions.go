package config

import (
	"errors"
	"fmt"
	"hash/fnv"
	"slices"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// local returns the config of a live site with only the wiring that its agent needs.
func (a *Agent) local() *Agent {
	measured := map[string]bool{}
	for _, m := range a.Site.Meters {
		for _, name := range m.Below {
			measured[name] = true
		}
	}
	local, site := *a, *a.Site
	site.Seat = a.Site.Seat.Local(measured)
	local.Version, local.Site = LatestVersion, &site
	return &local
}

// MarshalVersion1 returns the JSON form that an agent of release 70f1837 reads too. For a live site
// it holds the whole wiring. It fails where the manifest says something that this form cannot.
func (a *Agent) MarshalVersion1() ([]byte, error) {
	if a.Site == nil {
		return a.marshalKnownKeys()
	}
	if a.Site.Grid != nil {
		return nil, errors.New("a config of version 1 cannot hold a site with solar, a battery, an exportPrice or a demandCharge")
	}
	if a.Version != Version {
		return nil, errors.New("a config that has been cut down to version 2 lacks the whole wiring")
	}
	whole := wiring.Site{Rails: slices.Clone(a.Site.Seat.Site.Rails), Outlets: slices.Clone(a.Site.Seat.Site.Outlets)}
	for r := range whole.Rails {
		rail := &whole.Rails[r]
		rail.MeasuresChargers, rail.Members, rail.UnmanagedLoad = false, 0, 0
	}
	for i := range whole.Outlets {
		o := &whole.Outlets[i]
		switch {
		case o.OfflineA != nil:
			return nil, fmt.Errorf("agent %q has charger.offlineA, which a config of version 1 cannot hold", o.Name)
		case o.OutOfService:
			return nil, fmt.Errorf("agent %q has charger.outOfService, which a config of version 1 cannot hold", o.Name)
		}
		o.Device = 0
	}
	old, site := *a, *a.Site
	site.Seat.Site, site.Seat.Agents, site.Seat.Position, old.Site = &whole, 0, 0, &site
	site.Seat.TreeLinks = nil
	return old.marshalKnownKeys()
}

// completeVersion1 works out from the whole wiring what a config of version 1 does not state.
func (s *Site) completeVersion1() {
	seat := &s.Seat
	seat.Site.CountMembers()
	seat.Agents, seat.Position, seat.Outlet().Device = seat.Site.InService(), seat.Index, Fingerprint(s.Device.Address())
	for r := range seat.Site.Rails {
		rail := &seat.Site.Rails[r]
		rail.MeasuresChargers = rail.Metered && slices.ContainsFunc(s.Meters, func(m Meter) bool { return m.Circuit == rail.Circuit && len(m.Below) > 0 })
	}
}

// Fingerprint is a hash of a device's address, and never 0.
func Fingerprint(address string) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(address))
	return hash.Sum64() | 1
}
