package pki

import (
	"bytes"
	"crypto/x509"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

const (
	day      = 24 * time.Hour
	lifetime = 90 * day
)

var (
	start  = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	client = Subject{Name: "site_depot_a"}
	server = Subject{Name: "broker", Hosts: []string{"broker.example", "192.0.2.1"}}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func verify(pair Pair, trust []byte, now time.Time, usage x509.ExtKeyUsage) error {
	cert, _, err := pair.parse()
	if err != nil {
		return err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(trust)
	_, err = cert.Verify(x509.VerifyOptions{Roots: roots, CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{usage}})
	return err
}

func TestEnsureRenewsOnlyWhenDue(t *testing.T) {
	ca, other := must(NewCA(start, caLifetime)), must(NewCA(start, caLifetime))
	have := must(ca.Ensure(Pair{}, server, start, lifetime))
	for name, c := range map[string]struct {
		got     Pair
		renewed bool
	}{
		"fresh":            {must(ca.Ensure(have, server, start.Add(29*day), lifetime)), false},
		"a third used":     {must(ca.Ensure(have, server, start.Add(31*day), lifetime)), true},
		"expired":          {must(ca.Ensure(have, server, start.Add(200*day), lifetime)), true},
		"clock set back":   {must(ca.Ensure(have, server, start.Add(-day), lifetime)), true},
		"shorter lifetime": {must(ca.Ensure(have, server, start, day)), true},
		"other hosts":      {must(ca.Ensure(have, Subject{Name: "broker", Hosts: []string{"broker.example"}}, start, lifetime)), true},
		"other CA":         {must(other.Ensure(have, server, start, lifetime)), true},
	} {
		if renewed := !bytes.Equal(c.got.Cert, have.Cert); renewed != c.renewed || !bytes.Equal(c.got.Key, have.Key) {
			t.Errorf("%s: renewed is %t, or the key changed", name, renewed)
		}
	}
}

func TestAClientCannotPoseAsTheBroker(t *testing.T) {
	ca := must(NewCA(start, caLifetime))
	pair := must(ca.Ensure(Pair{}, client, start, lifetime))
	if verify(pair, ca.Cert, start, x509.ExtKeyUsageClientAuth) != nil || verify(pair, ca.Cert, start, x509.ExtKeyUsageServerAuth) == nil {
		t.Error("a client's certificate must serve a client, and only a client")
	}
}

func TestUnfitCAsAreRefused(t *testing.T) {
	root := must(NewCA(start, day))
	for want, pair := range map[string]Pair{
		"not a CA's":      must(root.Ensure(Pair{}, client, start, lifetime)),
		"not self-signed": must(sign(&x509.Certificate{IsCA: true, BasicConstraintsValid: true}, nil, root)),
		"does not match":  {Cert: root.Cert, Key: must(NewCA(start, day)).Key},
	} {
		if _, err := ParseCA(pair); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := (Authority{}).Advance(start.Add(2*day), Policy{Lifetime: lifetime, Supplied: root}); err == nil {
		t.Error("an expired CA was taken")
	}
}

// A device is away for up to 55 days at a time, and the broker is slow to hear
// of changes. Whenever the device returns, each must accept the other.
func TestNoChangeOfCALocksADeviceOut(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		var (
			authority                  Authority
			brokerCert, issued, onDisk Pair
			brokerTrust, deviceTrust   []byte
			returns                    time.Time
		)
		policy := Policy{Lifetime: lifetime, BrokerTrusts: func(ca *CA) bool { return bytes.Contains(brokerTrust, ca.Cert) }}
		signers := map[string]bool{}
		for now := start; now.Before(start.Add(8 * 365 * day)); now = now.Add(4 * day) {
			// Seed 0 leaves the CA to grow old.
			change := seed > 0 && random.IntN(60) == 0
			policy.Replace = change && seed == 1
			if change && seed > 1 {
				policy.Supplied = must(NewCA(now, caLifetime))
			}
			authority = must(must(ParseAuthority(authority.Files())).Advance(now, policy))
			signers[string(authority.Current.Cert)] = true
			issued = must(authority.Current.Ensure(issued, client, now, lifetime))
			brokerCert = must(authority.ServerCA(now).Ensure(brokerCert, server, now, lifetime))
			if brokerTrust == nil || random.IntN(3) == 0 {
				brokerTrust = authority.Trust()
			}
			if now.Before(returns) {
				continue
			}
			refusal := errors.Join(verify(onDisk, brokerTrust, now, x509.ExtKeyUsageClientAuth), verify(brokerCert, deviceTrust, now, x509.ExtKeyUsageServerAuth))
			if deviceTrust != nil && refusal != nil {
				t.Fatalf("seed %d, %s: %v", seed, now, refusal)
			}
			onDisk, deviceTrust = issued, authority.Trust()
			returns = now.Add(time.Duration(random.IntN(56)) * day)
		}
		if len(signers) < 2 {
			t.Errorf("seed %d: the CA never changed", seed)
		}
		if seed == 0 && !bytes.Equal(authority.Trust(), authority.Current.Cert) {
			t.Error("the old CA is still trusted")
		}
	}
}
