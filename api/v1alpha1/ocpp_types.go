package v1alpha1

// SiteOCPP is the address that a site's OCPP chargers share, and the defaults of every device.ocpp.
type SiteOCPP struct {
	// Port is where each charger with no port of its own connects, at ws://HOST:PORT/IDENTITY.
	// +kubebuilder:validation:Minimum=1024
	// +kubebuilder:validation:Maximum=65535
	// +optional
	Port int32 `json:"port,omitempty"`
	// PasswordSecret names a Secret that holds each charger's password under its agent's name.
	// Give at most one of passwordSecret, password, clientCA and allowUnauthenticated.
	// +optional
	PasswordSecret string `json:"passwordSecret,omitempty"`
	// Password is one password for all chargers, so that any of them can pose as another.
	// +optional
	Password *SecretRef `json:"password,omitempty"`
	// ClientCA holds the authorities that sign the chargers' certificates. It needs tlsSecret.
	// +optional
	ClientCA *SecretRef `json:"clientCA,omitempty"`
	// AllowUnauthenticated lets in whoever knows an identity.
	// +optional
	AllowUnauthenticated bool `json:"allowUnauthenticated,omitempty"`
	// TLSSecret names a Secret with tls.crt and tls.key. With it the chargers connect to wss://.
	// +optional
	TLSSecret string `json:"tlsSecret,omitempty"`
	// AllowRSAKeyExchange also serves chargers that have only the TLS_RSA_WITH_AES_*_GCM suites.
	// +optional
	AllowRSAKeyExchange bool `json:"allowRSAKeyExchange,omitempty"`
	// Unit is the unit to try first.
	// +optional
	Unit RateUnit `json:"unit,omitempty"`
	// Profile is the purpose to try first.
	// +optional
	Profile ProfilePurpose `json:"profile,omitempty"`
	// Authorize says who may charge without a back end, or while it is down.
	// +optional
	Authorize AuthorizeRule `json:"authorize,omitempty"`
	// IDTags are the cards that the rule Known accepts at each charger that lists none of its own.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	IDTags []string `json:"idTags,omitempty"`
	// StartTag, if set, starts a transaction under this tag whenever a car plugs in.
	// +kubebuilder:validation:MaxLength=20
	// +optional
	StartTag string `json:"startTag,omitempty"`
	// Backend is the billing system of each charger that names none. It may have no identity: each charger keeps its own.
	// +optional
	Backend *OCPPBackend `json:"backend,omitempty"`
}

// SharesPort reports whether a charger of a defaulted network is at the site's address.
func (c *Charging) SharesPort(o *OCPP) bool {
	return c.OCPP != nil && c.OCPP.Port != 0 && o.Port == c.OCPP.Port
}
