package gateway

import (
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"

	"gamenet.dev/gamenet/internal/device/ocpp/listener"
)

const (
	// TableFile holds the Table in the gateway's folder.
	TableFile = "routes.json"
	// ProbesPort is the gateway's own, so no site can have it. No kernel hands it out for a connection.
	ProbesPort = math.MaxUint16

	tableVersion = 1
)

// Table is all that a gateway knows. It holds no password: the agents check those.
type Table struct {
	Version int    `json:"version"`
	Sites   []Site `json:"sites"`
}

// Site is the chargers of one network.
type Site struct {
	Network string  `json:"network"`
	Port    int     `json:"port"`
	TLS     *TLS    `json:"tls,omitempty"`
	Routes  []Route `json:"routes"`
}

// TLS is a site's certificate. Its agents have the same.
type TLS struct {
	// Secret says where it is from. Sites can share a port only if they have the same.
	Secret              string `json:"secret"`
	CertPEM             string `json:"cert"`
	KeyPEM              string `json:"key"`
	AllowRSAKeyExchange bool   `json:"allowRSAKeyExchange,omitempty"`
}

// Route leads one charger to its agent.
type Route struct {
	Identity string `json:"identity"`
	// Agent is HOST:PORT.
	Agent string `json:"agent"`
	// ClientCAPEM, if set, signs the certificate for CommonName that the charger must show.
	ClientCAPEM string `json:"clientCA,omitempty"`
	CommonName  string `json:"commonName,omitempty"`
}

// NewTable returns an error if a site is faulty, or clashes with an earlier one.
func NewTable(sites []Site) (*Table, error) {
	t := &Table{Version: tableVersion, Sites: sites}
	_, err := t.byPort()
	return t, err
}

// ParseTable reads the JSON of a Table.
func ParseTable(data []byte) (*Table, error) {
	var t Table
	if err := json.Unmarshal(data, &t); err != nil {
		return nil, err
	}
	if t.Version != tableVersion {
		return nil, fmt.Errorf("its version is %d, and this program reads %d", t.Version, tableVersion)
	}
	return NewTable(t.Sites)
}

// portRoutes is what one port serves.
type portRoutes struct {
	// tlsSecret is empty, and tls nil, on a port without TLS.
	tlsSecret string
	tls       *listener.TLS
	targets   map[string]target // by identity
}

type target struct {
	Route

	network string
	// certificate is nil without TLS.
	certificate *tls.Certificate
}

func (t *Table) byPort() (map[int]*portRoutes, error) {
	ports := map[int]*portRoutes{}
	for _, site := range t.Sites {
		if site.Port < 1 || site.Port >= ProbesPort {
			return nil, fmt.Errorf("the gateway cannot serve chargers at port %d", site.Port)
		}
		if ports[site.Port] == nil {
			ports[site.Port] = &portRoutes{tlsSecret: site.tlsSecret(), targets: map[string]target{}}
		}
		if err := ports[site.Port].add(site); err != nil {
			return nil, err
		}
	}
	return ports, nil
}

func (s *Site) tlsSecret() string {
	if s.TLS == nil {
		return ""
	}
	return s.TLS.Secret
}

// add names no other network in its errors, since they are shown to this one's owner.
func (p *portRoutes) add(site Site) error {
	if site.tlsSecret() != p.tlsSecret {
		return fmt.Errorf("another network uses port %d with a different tlsSecret", site.Port)
	}
	certificate, err := p.addTLS(site.TLS)
	if err != nil {
		return fmt.Errorf("tlsSecret: %w", err)
	}
	for _, route := range site.Routes {
		if _, _, err := net.SplitHostPort(route.Agent); err != nil {
			return fmt.Errorf("the agent of %q: %w", route.Identity, err)
		}
		if _, taken := p.targets[route.Identity]; taken {
			return fmt.Errorf("another network has the identity %q at port %d", route.Identity, site.Port)
		}
		if route.ClientCAPEM != "" {
			if certificate == nil {
				return fmt.Errorf("%q has a clientCA, but no TLS", route.Identity)
			}
			p.tls.AskForCertificate = true
		}
		p.targets[route.Identity] = target{route, site.Network, certificate}
	}
	return nil
}

func (p *portRoutes) addTLS(t *TLS) (*tls.Certificate, error) {
	if t == nil {
		return nil, nil
	}
	if t.Secret == "" {
		return nil, errors.New("it has no name")
	}
	certificate, err := tls.X509KeyPair([]byte(t.CertPEM), []byte(t.KeyPEM))
	if err != nil {
		return nil, err
	}
	if p.tls == nil {
		p.tls = &listener.TLS{Certificate: certificate}
	}
	p.tls.AllowRSAKeyExchange = p.tls.AllowRSAKeyExchange || t.AllowRSAKeyExchange
	return &certificate, nil
}
