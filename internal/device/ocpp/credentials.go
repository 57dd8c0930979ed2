package ocpp

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"os"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/listener"
)

// authenticate returns an error, and the HTTP status to refuse with, unless the request is the charger's.
func (h *Handler) authenticate(r *http.Request) (status int, err error) {
	if identity := listener.Identity(r); identity != h.config.Identity {
		return http.StatusNotFound, fmt.Errorf("its identity is %.64q", identity)
	}
	switch {
	case h.config.ClientCA != "":
		return h.checkCertificate(r.TLS)
	case h.config.Password != "":
		return h.checkPassword(r)
	}
	return http.StatusOK, nil
}

func (h *Handler) checkPassword(r *http.Request) (status int, err error) {
	password, err := h.readSecret(h.config.Password)
	if err != nil {
		return http.StatusServiceUnavailable, err
	}
	if user, given, _ := r.BasicAuth(); user != h.config.Identity || !passwordMatches(password, given) {
		return http.StatusUnauthorized, errors.New("its user name or password is wrong or missing")
	}
	return http.StatusOK, nil
}

// passwordMatches also takes the bytes that a hexadecimal password spells: chargers read AuthorizationKey both ways.
func passwordMatches(password []byte, given string) bool {
	same := func(want []byte) bool {
		a, b := sha256.Sum256(want), sha256.Sum256([]byte(given))
		return subtle.ConstantTimeCompare(a[:], b[:]) == 1
	}
	raw, err := hex.DecodeString(string(password))
	return same(password) || err == nil && same(raw)
}

func (h *Handler) checkCertificate(state *tls.ConnectionState) (status int, err error) {
	authorities, err := h.readSecret(h.config.ClientCA)
	if err != nil {
		return http.StatusServiceUnavailable, err
	}
	if h.isGateway(state) {
		return http.StatusOK, nil
	}
	if err := listener.VerifyCharger(state, authorities, cmp.Or(h.config.CommonName, h.config.Identity)); err != nil {
		return http.StatusForbidden, err
	}
	return http.StatusOK, nil
}

// isGateway reports whether the client holds this port's own key. The gateway does: it ends the
// charger's TLS, and has checked the charger's certificate itself.
func (h *Handler) isGateway(state *tls.ConnectionState) bool {
	if state == nil || len(state.PeerCertificates) == 0 {
		return false
	}
	own, err := h.keyPairFiles().load()
	return err == nil && bytes.Equal(state.PeerCertificates[0].Raw, own.Certificate[0])
}

// checkSecrets turns a missing secret into an error at the start. Each is read again at every connect.
func (h *Handler) checkSecrets() error {
	for _, secret := range []config.Secret{h.config.Password, h.config.ClientCA} {
		if secret == "" {
			continue
		}
		if _, err := h.readSecret(secret); err != nil {
			return err
		}
	}
	if files := h.keyPairFiles(); files.given() {
		_, err := files.load()
		return err
	}
	return nil
}

func (h *Handler) readSecret(secret config.Secret) ([]byte, error) {
	text, err := os.ReadFile(secret.In(h.secretsDir))
	text = bytes.TrimRight(text, "\r\n")
	if err == nil && len(text) == 0 {
		err = errors.New("it is empty")
	}
	if err != nil {
		return nil, fmt.Errorf("secret %s: %w", secret, err)
	}
	return text, nil
}

// keyPairFiles are the paths of a port's certificate and key. Both are empty without TLS.
type keyPairFiles struct{ certificate, key string }

func (h *Handler) keyPairFiles() keyPairFiles {
	return keyPairFiles{h.config.TLSCert.In(h.secretsDir), h.config.TLSKey.In(h.secretsDir)}
}

func (f keyPairFiles) given() bool { return f.certificate != "" }

func (f keyPairFiles) load() (tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
	if err != nil {
		return pair, fmt.Errorf("certificate %s: %w", f.certificate, err)
	}
	return pair, nil
}
