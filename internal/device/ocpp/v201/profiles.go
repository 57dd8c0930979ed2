package v201

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const (
	purposeMax = "ChargingStationMaxProfile"
	// reportWithin is how long a charger gets to list its profiles, while a write waits.
	reportWithin = time.Second
)

type setProfile struct {
	EVSE    int     `json:"evseId"`
	Profile profile `json:"chargingProfile"`
}

type setProfileAnswer struct {
	Status string `json:"status"`
	// Info may have any shape, so that an odd one does not void an acceptance.
	Info any `json:"statusInfo"`
}

// allowsClearing reports whether a rejection of p justifies removing the profile in its place.
// Another system's maximum may protect the charger's supply, so it does not go on a guess while anything else may work.
func (a setProfileAnswer) allowsClearing(p station.Profile) bool {
	info, _ := a.Info.(map[string]any)
	if reason, _ := info["reasonCode"].(string); reason != "" {
		return strings.EqualFold(reason, "DuplicateProfile")
	}
	return p.Purpose != station.PurposeMax || p.LastResort
}

type profile struct {
	ID          int                `json:"id"`
	StackLevel  int                `json:"stackLevel"`
	Purpose     string             `json:"chargingProfilePurpose"`
	Kind        string             `json:"chargingProfileKind"`
	Transaction string             `json:"transactionId,omitempty"`
	Schedules   []payload.Schedule `json:"chargingSchedule"`
}

type criteria struct {
	EVSE       *int   `json:"evseId,omitempty"`
	Purpose    string `json:"chargingProfilePurpose,omitempty"`
	StackLevel *int   `json:"stackLevel,omitempty"`
}

type clearProfile struct {
	ID       *int     `json:"chargingProfileId,omitempty"`
	Criteria criteria `json:"chargingProfileCriteria,omitzero"`
}

type getProfiles struct {
	Request  int      `json:"requestId"`
	EVSE     int      `json:"evseId"`
	Criteria criteria `json:"chargingProfile"`
}

// place is where only one profile can be. Another with a different id is rejected, and does not replace it.
type place struct {
	evse, stackLevel int
	purpose          string
}

// listing is a request for the profile in one place.
type listing struct {
	place place
	ids   []int
	done  chan struct{}
}

func purposeOf(purpose string) string {
	if purpose == station.PurposeMax {
		return purposeMax
	}
	return purpose
}

func profileOf(p station.Profile) profile {
	s, kind := payload.ScheduleOf(p)
	s.ID = p.ID
	return profile{
		ID: p.ID, StackLevel: p.StackLevel, Purpose: purposeOf(p.Purpose), Kind: kind, Transaction: string(p.Transaction), Schedules: []payload.Schedule{s},
	}
}

// SetProfile removes another system's profile if that is why ours is rejected.
func (l *link) SetProfile(p station.Profile, t rpc.Timeouts) (bool, error) {
	if p.Purpose == station.PurposeTx && p.Transaction == "" || p.Purpose == station.PurposeMax && p.Relative {
		return false, nil // OCPP 2.0.1 forbids both.
	}
	sendBy := time.Now().Add(t.Send)
	inTime := func() rpc.Timeouts { return rpc.Timeouts{Send: time.Until(sendBy), Answer: t.Answer} }
	set := func() (setProfileAnswer, error) {
		return rpc.Call[setProfileAnswer](l.conn, "SetChargingProfile", setProfile{p.Connector, profileOf(p)}, inTime())
	}
	if answer, err := set(); answer.Status == accepted || err != nil || !answer.allowsClearing(p) {
		return answer.Status == accepted, err
	}
	for _, id := range l.occupants(place{p.Connector, p.StackLevel, purposeOf(p.Purpose)}, sendBy) {
		if id == p.ID {
			continue
		}
		if _, err := l.ClearProfiles(station.Filter{ID: &id}, inTime()); err != nil {
			return false, err
		}
		answer, err := set()
		return answer.Status == accepted, err
	}
	return false, nil
}

// occupants returns the ids of the profiles in a place. It asks about each place once.
func (l *link) occupants(where place, by time.Time) []int {
	request, wanted := newRequestID(), &listing{place: where, done: make(chan struct{})}
	l.mu.Lock()
	searched := l.searched[where]
	l.searched[where], l.listings[request] = true, wanted
	l.mu.Unlock()
	if !searched {
		ask := getProfiles{request, where.evse, criteria{Purpose: where.purpose, StackLevel: &where.stackLevel}}
		if payload.Expect(l.conn, "GetChargingProfiles", ask, accepted, rpc.Timeouts{Send: time.Until(by), Answer: reportWithin}) == nil {
			select {
			case <-wanted.done:
			case <-time.After(reportWithin):
			}
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.listings, request)
	return wanted.ids
}

// onProfiles takes only reports that we asked for. The back end is told that the charger has no profiles.
func (l *link) onProfiles(_ context.Context, r reportProfiles, _ json.RawMessage) rpc.Reply {
	l.mu.Lock()
	defer l.mu.Unlock()
	wanted := l.listings[r.Request]
	if wanted == nil {
		return payload.Empty
	}
	for _, p := range r.Profiles {
		if (place{r.EVSE, p.StackLevel, p.Purpose}) == wanted.place {
			wanted.ids = append(wanted.ids, p.ID)
		}
	}
	if !r.More {
		delete(l.listings, r.Request)
		close(wanted.done)
	}
	return payload.Empty
}

func (l *link) ClearProfiles(f station.Filter, t rpc.Timeouts) (bool, error) {
	request := clearProfile{f.ID, criteria{f.Connector, purposeOf(f.Purpose), f.StackLevel}}
	answer, err := rpc.Call[payload.Status](l.conn, "ClearChargingProfile", request, t)
	return answer.Status == accepted, err
}
