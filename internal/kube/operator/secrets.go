package operator

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/kube/operator/trust"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// userSecrets are the values in users' Secrets that a spec refers to. The
// operator reads them now and then: watching would mean caching every Secret.
type userSecrets struct {
	compiled *compiledSpec
	read     time.Time
	values   map[provision.SecretID][]byte
}

func (r *reconciler) readUserSecrets(ctx context.Context, n *network) error {
	if n.userSecrets.compiled == n.compiled && time.Since(n.userSecrets.read) < r.settings.CheckInterval() {
		return nil
	}
	secrets, values := map[string]*corev1.Secret{}, map[provision.SecretID][]byte{}
	for _, name := range slices.Sorted(maps.Keys(n.compiled.members)) {
		m := n.compiled.members[name]
		ids := slices.Clip(m.secrets)
		if m.password != nil {
			ids = append(ids, provision.SecretID(*m.password))
		}
		for _, id := range ids {
			if secrets[id.Name] == nil {
				secrets[id.Name] = new(corev1.Secret)
				err := r.direct.Get(ctx, types.NamespacedName{Namespace: n.object.Namespace, Name: id.Name}, secrets[id.Name])
				if apierrors.IsNotFound(err) {
					return &blockedError{reasonMissingReference, fmt.Sprintf("the Secret %q, which %q needs, does not exist", id.Name, name)}
				} else if err != nil {
					return err
				}
			}
			if !r.mayHandOut(secrets[id.Name]) {
				return &blockedError{reasonInvalidSpec, fmt.Sprintf("the Secret %q, which %q asks for, is the operator's own", id.Name, name)}
			}
			values[id] = secrets[id.Name].Data[id.Key]
			if len(values[id]) == 0 {
				return &blockedError{reasonMissingReference, fmt.Sprintf("the Secret %q has no value under the key %q, which %q needs", id.Name, id.Key, name)}
			}
		}
	}
	n.userSecrets = userSecrets{n.compiled, time.Now(), values}
	return nil
}

// mayHandOut keeps a manifest in the release's namespace from asking for the CA's key, or for another agent's.
func (r *reconciler) mayHandOut(secret *corev1.Secret) bool {
	s := r.settings
	own := secret.Namespace == s.Namespace && slices.Contains([]string{s.AuthoritySecret(), s.BrokerSecret(), s.GatewayName(), s.WebhookSecret(), s.TLS.CASecret}, secret.Name)
	return !own && secret.Labels[objects.MemberLabel] == ""
}

// grants lists all members, or only those that need more than the broker's fixed rules.
func (n *network) grants(all bool) (grants []acl.Grant, err error) {
	for _, name := range slices.Sorted(maps.Keys(n.compiled.members)) {
		m := n.compiled.members[name]
		grant := m.grant
		if m.password != nil {
			password := strings.TrimRight(string(n.userSecrets.values[provision.SecretID(*m.password)]), "\r\n")
			grant.PasswordHash, err = acl.HashPassword(grant.Identity, password)
			if err != nil {
				return nil, err
			}
		}
		if all || len(grant.Reads)+len(grant.Writes)+len(grant.PasswordHash) > 0 {
			grants = append(grants, grant)
		}
	}
	return grants, nil
}

// secretInputs is all that a Secret's content depends on. Unpacking and verifying it at each status would be most of the operator's work.
type secretInputs struct {
	resourceVersion string
	member          *member
	credentials     *trust.Credentials
	userSecrets     time.Time
	// period changes with each check interval, so that certificates are renewed even if nothing else changes.
	period time.Time
	// configVersion is the highest that the agent is known to read.
	configVersion int
}

// reconcileSecret brings a member's Secret up to date, and on a later pass sends its parcel through the broker.
// With m nil it only renews the credentials, which goes on while a spec is blocked. It reports false if the Secret is someone else's.
func (r *reconciler) reconcileSecret(ctx context.Context, w *writer, n *network, name string, m *member, objs *owned) (ours bool) {
	have, old := objs.secrets[name], new(provision.Parcel)
	inputs := secretInputs{"", m, r.keeper.Credentials(), n.userSecrets.read, time.Now().Truncate(r.settings.CheckInterval()), 0}
	if m != nil && m.configs.currentVersion > 1 {
		inputs.configVersion = versionReadBy(objs.pods[name], r.link.Status(m.grant.Identity))
	}
	if have != nil {
		inputs.resourceVersion = have.ResourceVersion
		if n.secretInputs[name] == inputs {
			return true
		}
		if parcel, err := provision.FromPacked(have.Data); err == nil {
			old = parcel
		} else if m == nil {
			return true
		}
	}
	current, err := r.loginOf(ctx, n, name, have)
	if err != nil {
		w.recordErr(err)
		return have != nil
	}
	next := *old
	if current.isNew() {
		if m == nil {
			// The broker has not confirmed it.
			return true
		}
		next.Cert, next.Key, next.CourierCert, next.CourierKey, next.DeliveryKey = nil, nil, nil, nil, nil
	}
	if m != nil {
		if data, ok := m.configFor(inputs.configVersion, old.Config); ok {
			next.Config, next.Secrets = data, map[provision.SecretID][]byte{}
			for _, id := range m.secrets {
				next.Secrets[id] = n.userSecrets.values[id]
			}
		}
	}
	if err := r.addCredentials(&next, n.object, name, current.name, inputs.credentials); err != nil {
		w.recordErr(err)
		return have != nil
	}
	want := &corev1.Secret{ObjectMeta: memberMeta(n.object, name)}
	want.Annotations = map[string]string{objects.BrokersAnnotation: strings.Join(r.settings.Broker.OutsideURLs, ",")}
	if extra := r.settings.Broker.ExtraOutsideURLs; len(extra) > 0 {
		want.Annotations[objects.ExtraBrokersAnnotation] = strings.Join(extra, ",")
	}
	if !next.Files().Equal(old.Files()) {
		// The clock keeps serials rising past a Secret that is made anew, or restored from a backup.
		next.Serial = max(old.Serial+1, time.Now().UnixMicro())
	}
	want.Data = next.Files().Pack()
	if !apply(ctx, w, have, want) {
		return false
	}
	// Delivery waits for the next pass, in which the cache has the Secret. Until then the link would take the member for gone.
	if have != nil && w.applied[have.UID] == (appliedVersion{have.ResourceVersion, hashOf(want)}) {
		n.secretInputs[name] = inputs
		r.link.Deliver(protocol.Identity(next.Identity), &next)
	}
	return true
}

// addCredentials gives a parcel its name and credentials. The name never comes from the
// Secret, which anyone in the namespace might have written.
func (r *reconciler) addCredentials(p *provision.Parcel, gn *v1alpha1.GameNetwork, name, login string, c *trust.Credentials) error {
	id := compile.NetworkName(gn, r.settings.ClusterName).Identity(name)
	if err := protocol.CheckName(name); err != nil {
		return err
	}
	p.Identity, p.Topic = string(id), acl.ParcelTopic(acl.Operator(r.settings.ClusterName), id)
	p.CA, p.Username, p.Password = c.BrokerCAs, c.Username, c.Password
	if len(p.DeliveryKey) == 0 {
		p.DeliveryKey = provision.NewDeliveryKey()
	}
	now, lifetime := time.Now(), r.settings.TLS.CertificateLifetime.Duration
	own, err := c.Issue(pki.Pair{Cert: p.Cert, Key: p.Key}, login, now, lifetime)
	p.Cert, p.Key = own.Cert, own.Key
	if err != nil || len(p.Config) == 0 {
		return err
	}
	courier, err := c.Issue(pki.Pair{Cert: p.CourierCert, Key: p.CourierKey}, provision.Courier(login), now, lifetime)
	p.CourierCert, p.CourierKey = courier.Cert, courier.Key
	return err
}
