package operator_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

const liveSite = `---
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  signals:
    - {name: price, http: {service: ENTSOE, area: 10Y1001A1001A82H, token: {name: logins, key: token}, readBy: [a]}}
    - {name: load, mqtt: {topic: house/load, unit: kW, readBy: [a]}}
  charging:
    price: {signal: price}
    gridCap: {lowestKW: 10}
    circuits:
      - name: site
        limitKW: 50
        worstLoadKW: 10
        baseLoad: {signal: load}
        meter: {measures: OtherLoad, readBy: [a], mqtt: {custom: {powerKW: {topic: house/power}}}}
  clients:
    - {name: evse, charger: b, password: {name: logins, key: evse}}
    - {name: meter, meter: site, signal: load}
    - {name: app, roles: [Driver]}
    - {name: utility, roles: [GridOperator]}
    - {name: screen, roles: [Viewer]}
  agents:
    - {name: a, charger: {circuit: site, maxKW: 11, device: {ocpp: {port: 30011, identity: CP1, password: {name: logins, key: ocpp}}}}}
    - {name: b, charger: {circuit: site, maxKW: 11, device: {mqtt: {openEVSE: {topic: evse}}}}}
    - {name: c, charger: {circuit: site, maxKW: 11, device: {ocpp: {port: 9000, allowUnauthenticated: true}}}}
`

// No agent runs here, so nothing is fetched.
func testLiveSite(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "live", "agents: {ocpp: {host: chargers.example, serviceAnnotations: {lb.example/pool: a, lb.example/share: b}}}\ntls: {certificateLifetime: 1m}")
	r.apply(liveSite)
	r.await("depot", `Ready=False MissingReference: the Secret "logins", which "a" needs, does not exist`)
	r.apply("{apiVersion: v1, kind: Secret, metadata: {name: logins}, stringData: {token: t, ocpp: o, evse: e}}")
	r.await("depot", "Ready=False AgentsMissing")

	secretsOf := func(agent string) map[provision.SecretID][]byte {
		parcel, err := provision.FromPacked(get[corev1.Secret](r, objects.MemberName("depot", agent)).Data)
		r.check(err)
		return parcel.Secrets
	}
	if a, b := secretsOf("a"), secretsOf("b"); len(a) != 2 || string(a[provision.SecretID{Name: "logins", Key: "token"}]) != "t" || len(b) != 0 {
		t.Errorf("a has the secrets %q, and b %q", a, b)
	}
	get[corev1.PersistentVolumeClaim](r, objects.MemberName("depot", "b"))
	a, c := get[corev1.Service](r, objects.MemberName("depot", "a")).Spec, get[corev1.Service](r, objects.MemberName("depot", "c")).Spec
	if a.Ports[0].NodePort != 30011 || !a.PublishNotReadyAddresses || c.Type != corev1.ServiceTypeLoadBalancer || c.Ports[0].Port != 9000 {
		t.Errorf("the Services are %+v and %+v", a, c)
	}
	r.eventually("status shows the addresses", func() bool {
		return slices.Equal(get[v1alpha1.GameNetwork](r, "depot").Status.Chargers, []v1alpha1.ChargerAddress{
			{Agent: "a", URL: "ws://chargers.example:30011/CP1"}, {Agent: "c", URL: "ws://chargers.example:9000/c"},
		})
	})

	t.Log("everyone tries every topic, and only the right one is heard, by the right ones")
	evse := r.visit("live_depot_evse", mqtt.Options{Brokers: []string{r.passwordURL}, ClientID: "any", Username: "live_depot_evse", Password: "e"})
	visitors := map[string]*visitor{"evse": evse}
	for _, name := range []string{"a", "b", "meter", "app", "utility", "screen"} {
		visitors[name] = r.visitAs("depot", name)
	}
	const request, gridCap = "gamenet/v1/live_depot_app/site/session/a", "gamenet/v1/live_depot_utility/site/cap"
	for _, topic := range []string{"evse/claim/set", "evse/vehicle", "house/power", "house/load", request, gridCap} {
		for _, v := range visitors {
			v.say(topic)
		}
	}
	requested, capped := request+" from live_depot_app", gridCap+" from live_depot_utility"
	evse.expect("evse/claim/set from live_depot_b")
	visitors["a"].expect("house/power from live_depot_meter", "house/load from live_depot_meter", requested, capped)
	visitors["b"].expect("evse/vehicle from live_depot_evse", capped)
	visitors["screen"].expect(requested, capped)
	visitors["meter"].expect()
	visitors["app"].expect()

	r.apply(strings.Replace(liveSite, "name: depot", "name: rival", 1))
	r.await("rival", `Stalled=True InvalidSpec: the broker cannot serve this network: the topic "house/load" of "a" is in use by another network`)

	t.Log("a changed Secret reaches its agent, and two agents can swap ports")
	edit(r, "logins", func(s *corev1.Secret) { s.Data["ocpp"] = []byte("new") })
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Agents[0].Charger.Device.OCPP.Port, gn.Spec.Agents[2].Charger.Device.OCPP.Port = 9000, 30011
	})
	r.eventually("both are done", func() bool {
		return bytes.Equal(secretsOf("a")[provision.SecretID{Name: "logins", Key: "ocpp"}], []byte("new")) &&
			get[corev1.Service](r, objects.MemberName("depot", "c")).Spec.Ports[0].NodePort == 30011
	})

	t.Log("an annotation that leaves the settings leaves the Services, and those of others stay")
	service := objects.MemberName("depot", "c")
	edit(r, service, func(s *corev1.Service) { s.Annotations["other.example/note"] = "kept" })
	for _, want := range []map[string]string{{"lb.example/pool": "a"}, nil} {
		r.stopOperator()
		r.settings.Agents.OCPP.ServiceAnnotations = want
		r.startOperator()
		r.eventually(fmt.Sprint("the Service has ", want), func() bool {
			have := get[corev1.Service](r, service).Annotations
			return have["lb.example/pool"] == want["lb.example/pool"] && have["lb.example/share"] == "" && have["other.example/note"] == "kept"
		})
	}
}
