package station

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// This file makes a connector's device.Status. The station's lock is held throughout, and keeps reports in order.

const (
	// reportedOffset is the clock error from which schedules are shortened enough to report it as a problem.
	reportedOffset = 30 * time.Second
	// refusalShownFor is how long a card that was refused with no car plugged in is reported.
	refusalShownFor = time.Minute
)

// report tells the observer what has changed.
func (c *Connector) report(now time.Time) {
	c.ageDraw(now)
	c.watchLimit(now)
	if c.stay.Name == "" && now.Sub(c.cardRefusedAt) > refusalShownFor {
		c.cardRefusedAt = time.Time{}
	}
	status := device.Status{
		Online: c.station.ready, Resets: c.resets,
		Session: c.stay.Name, Transaction: string(c.stay.Transaction), Card: c.stay.Tag, Full: c.updateFull(now), Blocked: c.blocked(),
		DeliveredKWh: c.stay.Energy.KWh, Meter: c.stay.Energy.Register(),
		NoSessionLimits: c.noSessionLimits || c.phasesUnmeasured || c.isDC(),
		Problem:         strings.Join(append(c.problems(), c.station.problems()...), "; "),
	}
	if n := c.stay.Needs; n != nil {
		status.NeedKWh, status.Departure = n.KWh, n.Departure
	}
	if status.Online {
		status.Draw = c.draw
	}
	if c.observer != nil && (c.reported == nil || status != *c.reported) {
		c.reported = &status
		c.observer.Status(status)
	}
}

// blocked reports whether a car is there that no limit would make charge.
func (c *Connector) blocked() bool {
	switch {
	case c.stay.Name == "" || c.flows() || c.status == Charging:
		return false
	case c.stay.Phase == left:
		return c.status == Vacant
	}
	stopped := c.stoppedByCommand || c.stay.inTransaction() && c.status == Finishing
	return stopped || c.status == Faulted || c.status == Unavailable || c.station.faulted || !c.cardRefusedAt.IsZero()
}

// problems says what a person should look into at this connector.
func (c *Connector) problems() []string {
	var list []string
	add := func(holds bool, text string) {
		if holds {
			list = append(list, text)
		}
	}
	add(c.status == Faulted || c.station.faulted, "the charger reports a fault: "+cmp.Or(c.fault, c.station.fault, "it names no cause"))
	add(c.status == Unavailable, "the charger says that it is unavailable")
	add(!c.cardRefusedAt.IsZero(), "a card was refused")
	add(c.withheld, "the charger holds the car back though its limit allows charging: look for a limit or a timer of its own")
	add(c.heldAtFallback && c.inTransaction(), "the charger takes only a relative standing profile, which cannot expire, so its car gets at most the fallback")
	add(c.isDC() && c.rating.DCEfficiency == 0, "this is a DC charger: set charger.dc, so that its losses are allowed for")
	return list
}

// problems says what a person should look into at the whole charger.
func (s *Station) problems() []string {
	var list []string
	if offset := s.clock.Offset(); s.ready && offset.Abs() >= reportedOffset {
		list = append(list, fmt.Sprintf("the charger's clock is off by %v, which shortens its schedules", offset.Round(10*time.Second)))
	}
	if count := s.connectorCount(); s.ready && count > len(s.connectors) {
		list = append(list, fmt.Sprintf("the charger has %d connectors, and agents drive %d", count, len(s.connectors)))
	}
	if s.backend != nil {
		if err := s.backend.Problem(); err != nil {
			list = append(list, "the back end is not taking messages: "+err.Error())
		}
	}
	return list
}
