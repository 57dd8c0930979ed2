package v1alpha1

import (
	"cmp"
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

// fillIn gives an agent's charger the site's value of each field that it leaves out.
func (s *SiteOCPP) fillIn(o *OCPP, agent string) {
	if o.Password == nil && o.ClientCA == nil && !o.AllowUnauthenticated {
		o.Password, o.ClientCA, o.AllowUnauthenticated = s.Password.DeepCopy(), s.ClientCA.DeepCopy(), s.AllowUnauthenticated
		if s.PasswordSecret != "" {
			o.Password = &SecretRef{Name: s.PasswordSecret, Key: agent}
		}
	}
	o.Port = cmp.Or(o.Port, s.Port)
	o.TLSSecret = cmp.Or(o.TLSSecret, s.TLSSecret)
	o.AllowRSAKeyExchange = o.AllowRSAKeyExchange || s.AllowRSAKeyExchange
	o.Unit = cmp.Or(o.Unit, s.Unit)
	o.Profile = cmp.Or(o.Profile, s.Profile)
	o.Authorize = cmp.Or(o.Authorize, s.Authorize)
	o.StartTag = cmp.Or(o.StartTag, s.StartTag)
	if len(o.IDTags) == 0 {
		o.IDTags = slices.Clone(s.IDTags)
	}
	if o.Backend == nil {
		o.Backend = s.Backend.DeepCopy()
	}
}

// siteOCPP checks spec.charging.ocpp. A fault there would come again in every charger.
func (c *checker) siteOCPP() bool {
	s, path, before := c.spec.Charging.OCPP, specPath.Child("charging", "ocpp"), len(c.errs)
	if s == nil {
		return true
	}
	if given := []bool{s.PasswordSecret != "", s.Password != nil, s.ClientCA != nil, s.AllowUnauthenticated}; slices.Contains(given, true) {
		c.choice(path, "passwordSecret, password, clientCA or allowUnauthenticated", given...)
	}
	c.secretName(path.Child("passwordSecret"), s.PasswordSecret)
	if s.Backend != nil && s.Backend.Identity != "" {
		c.add(field.Forbidden(path.Child("backend", "identity"), "each charger has its own"))
	}
	var defaults OCPP
	withoutSecret := *s
	withoutSecret.PasswordSecret = ""
	withoutSecret.fillIn(&defaults, "")
	c.ocppSettings(path, &defaults)
	return len(c.errs) == before
}

// ocppAddresses holds the agent that has each address. An identity matters only at the site's port.
//
// +kubebuilder:object:generate=false
type ocppAddresses struct {
	ports      map[int32]string
	identities map[string]string
}

// ocppCharger checks a charger, with the site's defaults filled in.
func (c *checker) ocppCharger(path *field.Path, agent *Agent, taken ocppAddresses) {
	o, site := agent.Charger.Device.OCPP, c.spec.Charging
	c.identity(path.Child("identity"), o.Identity)
	c.choice(path, "password, clientCA or allowUnauthenticated", o.Password != nil, o.ClientCA != nil, o.AllowUnauthenticated)
	if o.CommonName != "" && o.ClientCA == nil {
		c.add(field.Required(path.Child("clientCA"), "commonName is that of a certificate"))
	}
	c.ocppSettings(path, o)
	if state := c.spec.PodOf(agent).State; o.Backend != nil && state != nil && state.Kind == StateEphemeral {
		c.add(field.Forbidden(path.Child("backend"), "its transactions wait in the agent's state, so pod.state.kind must be Persistent"))
	}
	switch {
	case o.Port == 0:
		c.add(field.Required(path.Child("port"), named("agent", agent.Name)+" must state the port that its charger connects to, unless spec.charging.ocpp.port does"))
	case site.SharesPort(o):
		identity := cmp.Or(o.Identity, agent.Name)
		if other, ok := taken.identities[identity]; ok {
			c.invalid(path.Child("identity"), identity, "is already the identity of %s, at the same port", named("agent", other))
		}
		taken.identities[identity] = agent.Name
		if o.TLSSecret != site.OCPP.TLSSecret {
			c.invalid(path.Child("tlsSecret"), o.TLSSecret, "differs from spec.charging.ocpp.tlsSecret, so the charger needs a port of its own")
		}
	default:
		if other, ok := taken.ports[o.Port]; ok {
			c.invalid(path.Child("port"), o.Port, "is already the port of %s; chargers can share spec.charging.ocpp.port", named("agent", other))
		}
		taken.ports[o.Port] = agent.Name
	}
}

// ocppSettings checks the fields that a site can give all of its chargers.
func (c *checker) ocppSettings(path *field.Path, o *OCPP) {
	if o.Port != 0 {
		c.between(path.Child("port"), &o.Port, 1024, math.MaxUint16)
	}
	c.secretRef(path.Child("password"), o.Password)
	c.secretRef(path.Child("clientCA"), o.ClientCA)
	c.secretName(path.Child("tlsSecret"), o.TLSSecret)
	if o.TLSSecret == "" && (o.ClientCA != nil || o.AllowRSAKeyExchange) {
		c.add(field.Required(path.Child("tlsSecret"), "clientCA and allowRSAKeyExchange are for TLS"))
	}
	if o.Unit != "" {
		oneOf(c, path.Child("unit"), o.Unit, RateAmperes, RateWatts)
	}
	if o.Profile != "" {
		oneOf(c, path.Child("profile"), o.Profile, ChargePointMaxProfile, TxDefaultProfile)
	}
	if o.Authorize != "" {
		oneOf(c, path.Child("authorize"), o.Authorize, AuthorizeAll, AuthorizeKnown, AuthorizeNone)
	}
	if c.count(path.Child("idTags"), len(o.IDTags), 0, maxIDTags) {
		for i, tag := range o.IDTags {
			c.plainText(path.Child("idTags").Index(i), tag, maxIDTagBytes)
		}
	}
	if o.StartTag != "" {
		c.plainText(path.Child("startTag"), o.StartTag, maxIDTagBytes)
	}
	if b := o.Backend; b != nil {
		path = path.Child("backend")
		c.deviceURL(path, b.URL, b.CA, "ws", "wss")
		c.identity(path.Child("identity"), b.Identity)
		c.secretRef(path.Child("password"), b.Password)
	}
}

func (c *checker) secretName(path *field.Path, name string) {
	if name != "" && len(validation.IsDNS1123Subdomain(name)) > 0 {
		c.invalid(path, name, "must be the name of a Secret")
	}
}
