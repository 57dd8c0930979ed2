package operator_test

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// testServer runs the chart's server with the chart's arguments and rights, on the broker with its access rules.
func testServer(t *testing.T, api *apiserver.Server) {
	if _, err := apiserver.Chart(t, "served", "server: {enabled: true, networks: [a]}"); err == nil {
		t.Error("the chart has taken a server without TLS")
	}
	r := install(t, api, "served", "server: {enabled: true, networks: [served/9-flats], behindProxy: true}")
	pod := get[appsv1.Deployment](r, "gamenet-server").Spec.Template.Spec
	r.check(api.Create(t.Context(), &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: r.namespace, Name: "server"}, Spec: pod}, client.DryRunAll))

	dir := t.TempDir()
	kubeconfig, err := clientcmd.LoadFromFile(api.Kubeconfig)
	r.check(err)
	for _, user := range kubeconfig.AuthInfos {
		user.Impersonate = "system:serviceaccount:served:" + pod.ServiceAccountName
	}
	r.check(clientcmd.WriteToFile(*kubeconfig, filepath.Join(dir, "kubeconfig")))
	args := slices.DeleteFunc(pod.Containers[0].Args, func(arg string) bool { return strings.HasPrefix(arg, "--broker=") })
	args = append(args, "--broker", r.settings.Broker.URLs[0], "--data-dir", dir, "--listen", "0", "--kubeconfig", filepath.Join(dir, "kubeconfig"))

	r.apply(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: 9-flats}
spec:
  clients: [{name: server, roles: [Server]}]
  charging: {timeZone: UTC, price: {mean: 0.3}, circuits: [{name: house, limitKW: 22}]}
  agents:
  - {name: a, charger: {circuit: house, maxKW: 11, simulated: {car: {afterSeconds: 1, stayHours: 0.001, energyKWh: 5}}}}
  - {name: b, charger: {circuit: house, maxKW: 11, simulated: {}}}
`)
	(&node{r, map[string]func(){}}).run(2)
	db, err := store.Open(t.Context(), filepath.Join(dir, server.DatabaseName))
	r.check(err)
	defer db.Close()
	r.spawn(func(ctx context.Context) error {
		var log strings.Builder
		cli.Main(ctx, args, nil, &log, &log)
		if t.Failed() {
			t.Log(log.String())
		}
		return errors.New("the server has ended: " + log.String())
	})
	r.eventually("the server has a stay, and has seen a car come", func() bool {
		events, _ := db.EventsAfter(t.Context(), "9-flats", 0, 1000)
		stays, _ := db.StaysDuring(t.Context(), "9-flats", time.Now().Add(-time.Hour), time.Now())
		return len(stays) > 0 && slices.ContainsFunc(events, func(e store.Event) bool { return e.Kind == store.StayStarted })
	})
}
