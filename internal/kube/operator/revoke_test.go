package operator_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/pkg/protocol"
)

// certifyAsReleased gives a member's keys the certificates that release 70f1837 issued, which are in the name of its identity.
func (r *release) certifyAsReleased(network, member string) {
	r.Helper()
	id := string(protocol.Network{Namespace: r.namespace, Name: network}.Identity(member))
	edit(r, objects.MemberName(network, member), func(s *corev1.Secret) {
		for stem, name := range map[string]string{"tls": id, "courier": id + ".courier"} {
			pair, err := r.authority().Current.Ensure(pki.Pair{Cert: s.Data[stem+".crt"], Key: s.Data[stem+".key"]}, pki.Subject{Name: name}, time.Now(), r.settings.TLS.CertificateLifetime.Duration)
			r.check(err)
			s.Data[stem+".crt"] = pair.Cert
		}
	})
}

// expectShutOut checks that a connection with an old key, made before or after, can neither speak for its member nor hear for it.
func expectShutOut(old, peer *visitor) {
	old.r.Helper()
	peer.say(peer.id.EdgeTopic(old.id))
	old.say(old.id.EdgeTopic(peer.id))
	peer.expect()
	// The broker has answered old's message since it handled the peer's.
	if n := len(old.Inbox()); n > 0 {
		old.r.Errorf("the old key of %s read %d messages", old.id, n)
	}
}

func testRevocation(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "revoke", "")
	r.apply(market("shop", "", "a, external: true", "b, external: true", "c, external: true", "peer, external: true") + market("solo", "", "a, external: true"))
	secretOf := func(member string) *corev1.Secret { return get[corev1.Secret](r, objects.MemberName("shop", member)) }
	for _, member := range []string{"a", "b", "c", "peer"} {
		secretOf(member)
	}
	get[corev1.Secret](r, objects.MemberName("solo", "a"))
	r.stopOperator()
	r.certifyAsReleased("shop", "a")
	r.certifyAsReleased("shop", "b")
	r.certifyAsReleased("solo", "a")
	r.startOperator()

	t.Log("a bundle of release 70f1837 works, and gets new configs")
	run := func() {
		dir := filepath.Join(t.TempDir(), "a")
		_, err := r.gamenet("bundle", "solo", "a", "--out", dir)
		r.check(err)
		r.runAgent(dir, t.TempDir())
	}
	run()
	edit(r, "solo", func(gn *v1alpha1.GameNetwork) { gn.Spec.Cournot.Markets[0].Capacity = new(2.0) })
	r.awaitDecisions("solo", 2)
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Solver.Seed++ })
	r.await("shop", "Ready=False AgentsMissing")
	a, b, c, peer := r.visitAs("shop", "a"), r.visitAs("shop", "b"), r.visitAs("shop", "c"), r.visitAs("shop", "peer")
	a.say(a.id.EdgeTopic(peer.id))
	c.say(c.id.EdgeTopic(peer.id))
	peer.expect(a.id.EdgeTopic(peer.id)+" from revoke_shop_a", c.id.EdgeTopic(peer.id)+" from revoke_shop_c")

	t.Log("a revoked key is shut out at once, and the new one works")
	r.expectOutput("The key of a is revoked", "revoke", "shop", "a")
	expectShutOut(a, peer)
	r.visitAs("shop", "a").say(a.id.EdgeTopic(peer.id))
	peer.expect(a.id.EdgeTopic(peer.id) + " from revoke_shop_a")

	t.Log("the new bundle runs beside the old one, which can no longer throw it off")
	r.expectOutput("revoked", "revoke", "solo", "a")
	run()
	edit(r, "solo", func(gn *v1alpha1.GameNetwork) { gn.Spec.Cournot.Markets[0].Capacity = new(3.0) })
	r.awaitDecisions("solo", 3)

	t.Log("a name that is added again does not revive its old key")
	agents, keys := get[v1alpha1.GameNetwork](r, "shop").Spec.Agents, secretOf("b").Data
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Agents = slices.Delete(gn.Spec.Agents, 1, 3) })
	r.await("shop", "Ready=False AgentsMissing: 2 of 2")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Agents = agents })
	r.await("shop", "Ready=False AgentsMissing: 4 of 4")
	expectShutOut(c, peer)
	b.Close()
	expectShutOut(r.visit(b.id, r.login(pki.Pair{Cert: keys["tls.crt"], Key: keys["tls.key"]})), peer)

	t.Log("a key is shut out while the spec is invalid too")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Cournot.Markets[0].Name = "city" })
	r.await("shop", "Stalled=True")
	data := secretOf("c").Data
	r.expectError("has not confirmed", "revoke", "shop", "c", "--wait", "1s")
	r.eventually("the broker's rules lack its login", func() bool {
		files, err := fileset.Read(r.brokerFiles)
		return err == nil && !bytes.Contains(files["acl"], []byte(pki.Pair{Cert: data["tls.crt"], Key: data["tls.key"]}.Name()))
	})
	if connects := peer.Stats().Connects; connects != 1 {
		t.Errorf("a bystander connected %d times", connects)
	}
}
