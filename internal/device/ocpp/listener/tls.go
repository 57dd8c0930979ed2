package listener

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
)

// TLS is what a port offers in a handshake.
type TLS struct {
	Certificate tls.Certificate
	// AskForCertificate asks each client for one. [VerifyCharger] checks it, once the identity is known.
	AskForCertificate bool
	// AllowRSAKeyExchange adds the two suites without forward secrecy that OCPP allows.
	AllowRSAKeyExchange bool
}

// TLSConfig returns a config that calls current for each handshake, so that a renewed certificate needs no restart.
func TLSConfig(current func() (TLS, error)) *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		t, err := current()
		if err != nil {
			return nil, err
		}
		config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{t.Certificate}}
		if t.AskForCertificate {
			config.ClientAuth = tls.RequestClientCert
		}
		if t.AllowRSAKeyExchange {
			for _, suite := range tls.CipherSuites() {
				config.CipherSuites = append(config.CipherSuites, suite.ID)
			}
			config.CipherSuites = append(config.CipherSuites, tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384)
		}
		return config, nil
	}}
}

// VerifyCharger returns an error unless the client has shown a certificate for commonName from one of the authorities.
func VerifyCharger(state *tls.ConnectionState, authoritiesPEM []byte, commonName string) error {
	if state == nil || len(state.PeerCertificates) == 0 {
		return errors.New("it shows no certificate")
	}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	if !options.Roots.AppendCertsFromPEM(authoritiesPEM) {
		return errors.New("clientCA holds no certificate")
	}
	leaf := state.PeerCertificates[0]
	for _, c := range state.PeerCertificates[1:] {
		options.Intermediates.AddCert(c)
	}
	if _, err := leaf.Verify(options); err != nil {
		return fmt.Errorf("its certificate: %w", err)
	}
	if leaf.Subject.CommonName != commonName {
		return fmt.Errorf("its certificate is for %.64q, not %q", leaf.Subject.CommonName, commonName)
	}
	return nil
}
