package pki

import (
	"fmt"
	"time"
)

// caLifetime is that of an authority that gamenet makes. It is replaced when a third of that is left.
const caLifetime = 10 * 365 * 24 * time.Hour

// An Authority is the CAs in use. A change of CA takes four steps:
//
//  1. The new one becomes Next, and everyone is told to trust it.
//  2. Once the broker does, it becomes Current and signs the clients' certificates.
//  3. At Handover every client certificate of the old one has expired. A client
//     gets the CAs with each certificate, so all that can still connect know the
//     new one, and it signs the broker's certificate too.
//  4. A little later the old one is dropped.
type Authority struct {
	Previous, Current, Next *CA
	Handover                time.Time
}

// A Policy is what the installation asks for.
type Policy struct {
	// Lifetime is that of client and server certificates.
	Lifetime time.Duration
	// Supplied is the user's own CA. With none, gamenet makes one.
	Supplied *CA
	// Replace asks for a new CA of gamenet's making, ahead of time.
	Replace bool
	// BrokerTrusts reports whether the broker accepts a client of this CA.
	BrokerTrusts func(*CA) bool
}

// Advance returns the authority after the steps that are due.
func (a Authority) Advance(now time.Time, p Policy) (Authority, error) {
	if p.Supplied != nil && !now.Before(p.Supplied.NotAfter()) {
		return a, fmt.Errorf("the supplied CA expired at %s", p.Supplied.NotAfter().Format(time.RFC3339))
	}
	// grace is the time that a broker gets to load its new certificate.
	grace := min(p.Lifetime/4, 10*time.Minute)
	if a.Previous != nil && now.After(a.Handover.Add(grace)) {
		a.Previous, a.Handover = nil, time.Time{}
	}
	usable := a.Current != nil && now.Before(a.Current.NotAfter())
	switch {
	case a.Current.is(p.Supplied):
		a.Next = nil
	case p.Supplied != nil:
		a.Next = p.Supplied
	case a.Next != nil && now.Before(a.Next.NotAfter()):
	case !usable || p.Replace || a.Current.NotAfter().Sub(now) < caLifetime/3:
		next, err := NewCA(now, caLifetime)
		if err != nil {
			return a, err
		}
		a.Next = next
	}
	switch {
	case !usable:
		return Authority{Current: a.Next}, nil
	case a.Next != nil && a.Previous == nil && p.BrokerTrusts(a.Next):
		overlap := min(p.Lifetime, a.Current.NotAfter().Sub(now)-grace)
		return Authority{Previous: a.Current, Current: a.Next, Handover: now.Add(overlap).Truncate(time.Second)}, nil
	default:
		return a, nil
	}
}

// ServerCA is the CA that signs the broker's certificate. Current signs those of clients.
func (a Authority) ServerCA(now time.Time) *CA {
	if a.Previous != nil && now.Before(a.Handover) {
		return a.Previous
	}
	return a.Current
}

// Trust is the certificates of all CAs in use, in PEM, oldest first.
func (a Authority) Trust() []byte {
	var bundle []byte
	for _, ca := range []*CA{a.Previous, a.Current, a.Next} {
		if ca != nil {
			bundle = append(bundle, ca.Cert...)
		}
	}
	return bundle
}

const (
	versionFile  = "version"
	handoverFile = "handover"
	version      = "1"
)

func (a *Authority) byName() map[string]**CA {
	return map[string]**CA{"previous": &a.Previous, "current": &a.Current, "next": &a.Next}
}

// Files is the stored form of an authority, private keys included.
func (a Authority) Files() map[string][]byte {
	files := map[string][]byte{versionFile: []byte(version), "ca.crt": a.Trust()}
	for name, ca := range a.byName() {
		if *ca != nil {
			files[name+".crt"], files[name+".key"] = (*ca).Cert, (*ca).Key
		}
	}
	if a.Previous != nil {
		files[handoverFile] = []byte(a.Handover.UTC().Format(time.RFC3339))
	}
	return files
}

// ParseAuthority reads what Files returned. No files at all are a blank authority.
func ParseAuthority(files map[string][]byte) (a Authority, err error) {
	if len(files) == 0 {
		return a, nil
	}
	if got := string(files[versionFile]); got != version {
		return a, fmt.Errorf("it has version %q, and this program reads version %s", got, version)
	}
	for name, ca := range a.byName() {
		if cert := files[name+".crt"]; cert != nil {
			*ca, err = ParseCA(Pair{Cert: cert, Key: files[name+".key"]})
			if err != nil {
				return Authority{}, fmt.Errorf("%s.crt: %w", name, err)
			}
		}
	}
	if a.Previous != nil {
		a.Handover, err = time.Parse(time.RFC3339, string(files[handoverFile]))
		if err != nil {
			return Authority{}, fmt.Errorf("%s: %w", handoverFile, err)
		}
	}
	return a, nil
}
