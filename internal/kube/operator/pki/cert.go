// Package pki issues the certificates of a gamenet installation, and moves it
// from one certificate authority to the next without locking anyone out. It does no I/O.
package pki

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"
)

// backdate lets a device whose clock is behind accept a new certificate.
const backdate = time.Hour

// A Pair is a certificate and its private key, in PEM.
type Pair struct{ Cert, Key []byte }

func (p Pair) parse() (*x509.Certificate, crypto.Signer, error) {
	pair, err := tls.X509KeyPair(p.Cert, p.Key)
	if err != nil {
		return nil, nil, err
	}
	key, ok := pair.PrivateKey.(crypto.Signer)
	if !ok {
		return nil, nil, errors.New("the key cannot sign")
	}
	return pair.Leaf, key, nil
}

// Name is the certificate's common name, or "" unless the pair is whole.
func (p Pair) Name() string {
	cert, _, err := p.parse()
	if err != nil {
		return ""
	}
	return cert.Subject.CommonName
}

// A CA is a self-signed certificate authority.
type CA struct {
	Pair
	cert *x509.Certificate
	key  crypto.Signer
}

// NewCA makes an authority with a new key.
func NewCA(now time.Time, lifetime time.Duration) (*CA, error) {
	pair, err := sign(&x509.Certificate{
		// OpenSSL looks issuers up by name, so two that are trusted at once need different ones.
		Subject:               pkix.Name{CommonName: "gamenet CA " + rand.Text()[:8]},
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(lifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
		MaxPathLenZero:        true,
	}, nil, nil)
	if err != nil {
		return nil, err
	}
	return ParseCA(pair)
}

// ParseCA reads an authority. It refuses an intermediate, because Mosquitto
// would have to trust its root, and so anyone else whom that root vouches for.
func ParseCA(pair Pair) (*CA, error) {
	cert, key, err := pair.parse()
	switch {
	case err != nil:
		return nil, err
	case !cert.IsCA:
		return nil, fmt.Errorf("the certificate of %q is not a CA's", cert.Subject)
	case cert.CheckSignatureFrom(cert) != nil:
		return nil, fmt.Errorf("the CA %q is not self-signed; give gamenet a root of its own", cert.Subject)
	}
	return &CA{Pair: Pair{Cert: encode("CERTIFICATE", cert.Raw), Key: pair.Key}, cert: cert, key: key}, nil
}

// NotAfter is when the authority expires, and with it all that it has signed.
func (ca *CA) NotAfter() time.Time { return ca.cert.NotAfter }

func (ca *CA) is(other *CA) bool { return ca != nil && other != nil && ca.cert.Equal(other.cert) }

// A Subject is whom a certificate is for. With Hosts it is a server, and otherwise a client.
type Subject struct {
	Name string
	// Hosts are DNS names or IP addresses.
	Hosts []string
}

// Ensure returns have while it is a fresh certificate for the subject from this
// authority, and otherwise a new one for the same key. A certificate is fresh
// for a third of its lifetime, so its holder can be away for the other two.
func (ca *CA) Ensure(have Pair, subject Subject, now time.Time, lifetime time.Duration) (Pair, error) {
	want := &x509.Certificate{
		Subject:     pkix.Name{CommonName: subject.Name},
		NotBefore:   now.Add(-backdate),
		NotAfter:    now.Add(min(lifetime, ca.NotAfter().Sub(now))),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	for _, host := range subject.Hosts {
		want.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
		if ip := net.ParseIP(host); ip != nil {
			want.IPAddresses = append(want.IPAddresses, ip)
		} else {
			want.DNSNames = append(want.DNSNames, host)
		}
	}
	cert, key, err := have.parse()
	if err != nil {
		return sign(want, nil, ca)
	}
	if sameSubject(cert, want) && bytes.Equal(cert.RawIssuer, ca.cert.RawSubject) && cert.CheckSignatureFrom(ca.cert) == nil &&
		want.NotAfter.Sub(cert.NotAfter).Abs() < lifetime/3 && !now.Before(cert.NotBefore) {
		return have, nil
	}
	return sign(want, key, ca)
}

func sameSubject(a, b *x509.Certificate) bool {
	return a.Subject.CommonName == b.Subject.CommonName && slices.Equal(a.DNSNames, b.DNSNames) &&
		slices.EqualFunc(a.IPAddresses, b.IPAddresses, net.IP.Equal)
}

// sign makes a key if it is given none, and self-signs if it is given no authority.
func sign(template *x509.Certificate, key crypto.Signer, ca *CA) (pair Pair, err error) {
	if key == nil {
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return Pair{}, err
		}
	}
	if ca == nil {
		ca = &CA{cert: template, key: key}
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, ca.cert, key.Public(), ca.key)
	if err != nil {
		return Pair{}, fmt.Errorf("sign a certificate for %q: %w", template.Subject.CommonName, err)
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	return Pair{Cert: encode("CERTIFICATE", certDER), Key: encode("PRIVATE KEY", keyDER)}, err
}

func encode(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}
