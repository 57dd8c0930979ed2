package operator_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/device/ocpp/gateway"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// sharedSite has an agent a, whose charger has the given device.ocpp, and an external agent.
func sharedSite(name, site, charger string) string {
	return fmt.Sprintf(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: %s}, spec: {
  charging: {ocpp: {allowUnauthenticated: true, %s}, circuits: [{name: site, limitA: 32}]},
  agents: [
    {name: a, charger: {circuit: site, maxKW: 11, device: {ocpp: {%s}}}},
    {name: far, external: true, charger: {circuit: site, maxKW: 11, device: {ocpp: {}}}}]}}`, name, site, charger)
}

// awaitRoutes waits until the gateway's Secret has just these routes, each as "PORT/IDENTITY AGENT".
func (r *release) awaitRoutes(want ...string) *gateway.Table {
	r.Helper()
	var table *gateway.Table
	r.eventually(fmt.Sprint("the routes are ", want), func() bool {
		var err error
		table, err = gateway.ParseTable(get[corev1.Secret](r, "gamenet-gateway").Data[gateway.TableFile])
		r.check(err)
		var have []string
		for _, site := range table.Sites {
			for _, route := range site.Routes {
				have = append(have, fmt.Sprintf("%d/%s %s", site.Port, route.Identity, route.Agent))
			}
		}
		slices.Sort(have)
		return slices.Equal(have, want)
	})
	return table
}

func testGateway(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "gate", "agents: {ocpp: {host: chargers.example}}\ntls: {certificateLifetime: 20s}")
	route := func(network, identity string, port int) string {
		return fmt.Sprintf("%d/%s %s.gate.svc:%[1]d", port, identity, objects.MemberName(network, "a"))
	}
	remove := func(network string) { r.check(api.Delete(t.Context(), get[v1alpha1.GameNetwork](r, network))) }

	t.Log("a charger's own node port becomes the site's, and a second network shares it")
	r.apply(sharedSite("north", "port: 9000", "port: 30021"))
	get[corev1.Service](r, objects.MemberName("north", "a"))
	r.awaitRoutes()
	edit(r, "north", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Charging.OCPP.Port, gn.Spec.Agents[0].Charger.Device.OCPP.Port = 30021, 0
	})
	r.apply(sharedSite("south", "port: 30021", "identity: CP-S"))
	r.awaitRoutes(route("south", "CP-S", 30021), route("north", "a", 30021))
	if spec := get[corev1.Service](r, "gamenet-gateway-30021").Spec; spec.Ports[0].NodePort != 30021 || spec.Selector["app.kubernetes.io/component"] != "gateway" {
		t.Errorf("the gateway's Service is %+v", spec)
	}
	r.eventually("the agent's Service is inside the cluster", func() bool {
		spec := get[corev1.Service](r, objects.MemberName("north", "a")).Spec
		return spec.Type == corev1.ServiceTypeClusterIP && spec.PublishNotReadyAddresses
	})
	r.eventually("status shows the address", func() bool {
		return slices.Equal(get[v1alpha1.GameNetwork](r, "south").Status.Chargers, []v1alpha1.ChargerAddress{{Agent: "a", URL: "ws://chargers.example:30021/CP-S"}})
	})

	t.Log("a later network cannot take an identity, even while the operator is away, until the first has gone")
	r.stopOperator()
	r.apply(sharedSite("a-rival", "port: 30021", ""))
	r.startOperator()
	r.await("a-rival", `Stalled=True InvalidSpec: the gateway cannot serve this network: another network has the identity "a" at port 30021`)
	remove("north")
	r.awaitRoutes(route("south", "CP-S", 30021), route("a-rival", "a", 30021))

	t.Log("TLS needs a port of its own, and the key is not handed out")
	ca, err := pki.NewCA(time.Now(), time.Hour)
	r.check(err)
	r.apply(fmt.Sprintf("{apiVersion: v1, kind: Secret, metadata: {name: site-tls}, stringData: {tls.crt: %q, tls.key: %q}}", ca.Cert, ca.Key))
	r.apply(sharedSite("secure", "port: 30021, tlsSecret: site-tls", "identity: CP-T"))
	r.await("secure", "Stalled=True InvalidSpec: the gateway cannot serve this network: another network uses port 30021 with a different tlsSecret")
	r.apply(sharedSite("curious", "port: 9001", "password: {name: gamenet-gateway, key: routes.json}"))
	r.await("curious", `Stalled=True InvalidSpec: the Secret "gamenet-gateway", which "a" asks for, is the operator's own`)
	remove("south")
	remove("a-rival")
	edit(r, "secure", func(gn *v1alpha1.GameNetwork) { gn.Spec.Charging.OCPP.Port = 9443 })
	if site := r.awaitRoutes(route("secure", "CP-T", 9443)).Sites[0]; site.TLS == nil || site.TLS.KeyPEM != string(ca.Key) {
		t.Error("the gateway lacks the site's key")
	}
	r.eventually("the unused port's Service is gone", func() bool {
		return apierrors.IsNotFound(api.Get(t.Context(), r.key("gamenet-gateway-30021"), new(corev1.Service)))
	})
}
