package operator

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// A login is the name in a member's certificate. Each new key gets a new one, and the broker's rules
// name only the current one. So a key is revoked by deleting its Secret, and no list of old keys is needed.
type login struct {
	name string
	// secretVersion is that of the Secret which holds it. It is empty for a new login, which the broker must know before a Secret does.
	secretVersion string
}

func (l login) isNew() bool { return l.name != "" && l.secretVersion == "" }

// loginOf returns the login that a member has, or is to get. The Secret is the cache's, or nil.
func (r *reconciler) loginOf(ctx context.Context, n *network, member string, secret *corev1.Secret) (login, error) {
	id, known := compile.NetworkName(n.object, r.settings.ClusterName).Identity(member), n.logins[member]
	if r.settings.Broker.Managed == nil {
		// A broker of the user's own would need new rules for each new key.
		return login{string(id), "any"}, nil
	}
	if secret == nil && !known.isNew() {
		// The cache also loses a Secret whose labels are removed.
		secret = new(corev1.Secret)
		key := types.NamespacedName{Namespace: n.object.Namespace, Name: objects.MemberName(n.object.Name, member)}
		if err := r.direct.Get(ctx, key, secret); client.IgnoreNotFound(err) != nil {
			return login{}, err
		}
	}
	if secret != nil && secret.ResourceVersion != "" {
		if secret.ResourceVersion == known.secretVersion {
			return known, nil
		}
		// A network of the same name may have been deleted just before.
		owner := metav1.GetControllerOfNoCopy(secret)
		if name := keyOf(secret).Name(); acl.IsLoginOf(name, id) && (owner == nil || owner.UID == n.object.UID) {
			n.logins[member] = login{name, secret.ResourceVersion}
			return n.logins[member], nil
		}
	}
	if !known.isNew() {
		n.logins[member] = login{name: acl.NewLogin(id)}
	}
	return n.logins[member], nil
}

func keyOf(secret *corev1.Secret) pki.Pair {
	return pki.Pair{Cert: secret.Data[corev1.TLSCertKey], Key: secret.Data[corev1.TLSPrivateKeyKey]}
}

// withLogins returns a copy of grants in which each is for its member's current key.
func (r *reconciler) withLogins(ctx context.Context, n *network, have *owned, grants []acl.Grant) ([]acl.Grant, error) {
	grants = slices.Clone(grants)
	for i := range grants {
		grant := &grants[i]
		_, member, _ := r.parseIdentity(string(grant.Identity))
		current, err := r.loginOf(ctx, n, member, have.secrets[member])
		if err != nil {
			return nil, err
		}
		grant.Login = current.name
		if protocol.Identity(current.name) == grant.Identity {
			grant.Login = ""
		}
	}
	return grants, nil
}

// keepCredentials renews certificates and shuts out deleted keys, which must go on while a spec is blocked.
func (r *reconciler) keepCredentials(ctx context.Context, w *writer, n *network, have *owned) {
	name := compile.NetworkName(n.object, r.settings.ClusterName)
	grants, err := r.withLogins(ctx, n, have, r.keeper.Granted(name))
	if err == nil {
		_, err = r.keeper.Grant(ctx, name, grants)
	}
	if err != nil {
		w.errs = append(w.errs, err)
	}
	for member := range have.secrets {
		r.reconcileSecret(ctx, w, n, member, nil, have)
	}
}
