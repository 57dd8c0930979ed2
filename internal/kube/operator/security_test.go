package operator_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/pkg/protocol"
)

func (r *release) authority() pki.Authority {
	r.Helper()
	authority, err := pki.ParseAuthority(get[corev1.Secret](r, "gamenet-ca").Data)
	r.check(err)
	return authority
}

// login is the options of a client that shows pair, which may be empty.
func (r *release) login(pair pki.Pair) mqtt.Options {
	dir := r.TempDir()
	r.check(fileset.Set{"ca": r.authority().Trust(), "pair": slices.Concat(pair.Cert, pair.Key)}.Write(dir))
	options := mqtt.Options{Brokers: r.settings.Broker.URLs, ClientID: "any", TLS: mqtt.TLS{CAFile: filepath.Join(dir, "ca")}}
	if pair.Cert != nil {
		options.TLS.CertFile, options.TLS.KeyFile = filepath.Join(dir, "pair"), filepath.Join(dir, "pair")
	}
	return options
}

func (r *release) issue(ca *pki.CA, name string, at time.Time) pki.Pair {
	pair, err := ca.Ensure(pki.Pair{}, pki.Subject{Name: name}, at, 30*time.Minute)
	r.check(err)
	return pair
}

// A visitor is a client that subscribes to everything.
type visitor struct {
	*mqtt.Client
	r  *release
	id protocol.Identity
}

func (r *release) visit(id protocol.Identity, options mqtt.Options) *visitor {
	r.Helper()
	options.Subscriptions = []string{"#", "$SYS/#"}
	c, err := mqtt.Connect(options)
	r.check(err)
	r.Cleanup(c.Close)
	testenv.Receive(r, string(id)+" connects", c.Ready())
	return &visitor{c, r, id}
}

func (r *release) visitAs(network, member string) *visitor {
	r.Helper()
	data := get[corev1.Secret](r, objects.MemberName(network, member)).Data
	id := protocol.Network{Namespace: r.namespace, Name: network}.Identity(member)
	return r.visit(id, r.login(pki.Pair{Cert: data["tls.crt"], Key: data["tls.key"]}))
}

func (v *visitor) say(topics ...string) {
	v.r.Helper()
	for _, topic := range topics {
		v.r.check(v.PublishConfirmed(v.r.Context(), mqtt.Message{Topic: topic, Payload: []byte(v.id)}))
	}
}

// expect checks all that the broker has let through so far, as "TOPIC from SENDER".
func (v *visitor) expect(want ...string) {
	v.r.Helper()
	marker := v.id.EchoTopic()
	v.say(marker)
	var got []string
	for {
		m := testenv.Receive(v.r, "the marker", v.Inbox())
		if m.Topic == marker {
			break
		}
		got = append(got, m.Topic+" from "+string(m.Payload))
	}
	if !slices.Equal(got, want) {
		v.r.Errorf("%s read %.200q, want %q", v.id, got, want)
	}
}

// retained lists all that the broker holds below gamenet/.
func (r *release) retained() []string {
	r.Helper()
	// Only the sweeper may see it all. Taking its place makes it try again.
	const id = protocol.Identity("operator.sweeper")
	options := r.login(r.issue(r.authority().Current, string(id), time.Now()))
	options.Subscriptions, options.EchoTopic = []string{"gamenet/#"}, id.EchoTopic()
	time.Sleep(500 * time.Millisecond)
	c, err := mqtt.Connect(options)
	r.check(err)
	defer c.Close()
	testenv.Receive(r, "the broker's retained messages", c.Ready())
	topics := map[string]bool{}
	for range len(c.Inbox()) {
		if m := <-c.Inbox(); m.Retain {
			topics[m.Topic] = true
		}
	}
	return slices.Sorted(maps.Keys(topics))
}

// refused checks that a broker that is up turns a client away.
func (r *release) refused(who string, options mqtt.Options) {
	r.Helper()
	c, err := mqtt.Connect(options)
	r.check(err)
	defer c.Close()
	r.eventually("the broker answers "+who, func() bool {
		err := c.Err()
		return err == nil || (!strings.Contains(err.Error(), "not yet connected") && !strings.Contains(err.Error(), "dial "))
	})
	if r.Logf("%s: %v", who, c.Err()); c.Stats().Connects > 0 {
		r.Errorf("%s got in", who)
	}
}

func testIsolation(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "walls", "")
	r.apply("{apiVersion: v1, kind: Secret, metadata: {name: wall}, stringData: {password: made-up}}\n" +
		market("one", "clients: [{name: screen, roles: [Viewer], password: {name: wall, key: password}}]", "a", "b", "c") +
		market("two", "", "a", strings.Repeat("b", 63)))
	a, b, c, other := r.visitAs("one", "a"), r.visitAs("one", "b"), r.visitAs("one", "c"), r.visitAs("two", "a")
	long := r.visitAs("two", strings.Repeat("b", 63))
	screen := r.visit("walls_one_screen", mqtt.Options{Brokers: []string{r.passwordURL}, ClientID: "any", Username: "walls_one_screen", Password: "made-up"})
	r.eventually("the parcels are retained", func() bool { return len(r.retained()) == 6 })

	forgeries := []string{a.id.EdgeTopic(b.id), a.id.StatusTopic(), "gamenet/v1/operator/parcel/walls_one_b.courier", "elsewhere"}
	c.say(forgeries...)
	other.say(append(forgeries, other.id.StatusTopic(), other.id.EdgeTopic(long.id))...)
	screen.say(forgeries...)
	a.say(a.id.EdgeTopic(b.id), a.id.StatusTopic())
	a.expect()
	b.expect("gamenet/v1/walls_one_a/edge/walls_one_b from walls_one_a")
	c.expect()
	other.expect()
	long.expect(other.id.EdgeTopic(long.id) + " from walls_two_a")
	screen.expect("gamenet/v1/walls_one_a/status from walls_one_a")
	// All gave the client id "any".
	if connects := a.Stats().Connects; connects != 1 {
		t.Errorf("another client threw a off the broker: it connected %d times", connects)
	}

	stranger, err := pki.NewCA(time.Now(), time.Hour)
	r.check(err)
	r.refused("a client with no certificate", r.login(pki.Pair{}))
	r.refused("a certificate of another CA", r.login(r.issue(stranger, "walls_one_a", time.Now())))
	r.refused("an expired certificate", r.login(r.issue(r.authority().Current, "walls_one_a", time.Now().Add(-40*time.Minute))))
	for who, login := range map[string][2]string{"no password": {}, "a wrong password": {"walls_one_screen", "guess"}, "an agent's name": {"walls_one_a", "made-up"}} {
		r.refused(who, mqtt.Options{Brokers: []string{r.passwordURL}, ClientID: "any", Username: login[0], Password: login[1]})
	}
}

// Certificates last 15 seconds here. An external agent must outlive its bundle's, and then the CA that signed it.
func testCertificates(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "certificates", "tls: {certificateLifetime: 15s, caSecret: mine}")
	supply := func(s *corev1.Secret) {
		ca, err := pki.NewCA(time.Now(), time.Hour)
		r.check(err)
		s.Data = map[string][]byte{corev1.TLSCertKey: ca.Cert, corev1.TLSPrivateKeyKey: ca.Key}
	}
	mine := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: r.namespace, Name: "mine"}}
	supply(mine)
	r.check(api.Create(t.Context(), mine))
	r.apply(market("shop", "", "a, external: true"))
	r.await("shop", "Ready=False AgentsMissing")
	dir, state := filepath.Join(t.TempDir(), "a"), t.TempDir()
	_, err := r.gamenet("bundle", "shop", "a", "--out", dir)
	r.check(err)
	stop := r.runAgent(dir, state)
	r.awaitDecisions("shop", 6)
	first := r.authority().Current

	t.Log("renewals go on while the spec is invalid")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Cournot.Markets[0].Name = "city" })
	edit(r, "mine", supply)
	r.eventually("the broker trusts only the new CA", func() bool {
		files, err := fileset.Read(r.brokerFiles)
		return err == nil && !bytes.Contains(files["ca.crt"], first.Cert)
	})
	bundle, err := fileset.Read(dir)
	r.check(err)
	block, _ := pem.Decode(bundle["tls.crt"])
	if cert, err := x509.ParseCertificate(block.Bytes); err != nil || time.Now().Before(cert.NotAfter) {
		t.Fatalf("the bundle's certificate has not expired: %v", err)
	}

	stop()
	r.runAgent(dir, state)
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Cournot.Markets[0].Name, gn.Spec.Cournot.Markets[0].Capacity = "town", new(2.0)
	})
	r.awaitDecisions("shop", 2)
	r.refused("a certificate of the old CA", r.login(r.issue(first, "certificates_shop_x", time.Now())))

	t.Log("a broken CA is reported, and the last one stays in use")
	edit(r, "mine", func(s *corev1.Secret) { s.Data = nil })
	r.await("shop", "Degraded=True CertificatesStuck: tls.caSecret")
	r.await("shop", "Ready=True")
}
