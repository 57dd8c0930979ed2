package operator_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// wipe leaves the release as a new installation of the chart has it, with a CA of its own.
func (r *release) wipe() {
	r.Helper()
	r.stopOperator()
	r.stopBroker()
	for _, kind := range []client.Object{&v1alpha1.GameNetwork{}, &corev1.Secret{}, &appsv1.StatefulSet{}, &corev1.Pod{}} {
		r.check(r.api.DeleteAllOf(r.Context(), kind, client.InNamespace(r.namespace), client.GracePeriodSeconds(0)))
	}
	r.startOperator()
	trust := string(r.authority().Trust())
	r.eventually("the broker has the new CA", func() bool {
		files, _ := fileset.Read(r.brokerFiles)
		return string(files["ca.crt"]) == trust
	})
	r.startBroker()
}

func testBackup(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "backup", "tls: {certificateLifetime: 2m}\nserver: {enabled: true, networks: [shop], behindProxy: true}")
	k, name := r.startKubelet(), objects.MemberName("shop", "a")
	priced := strings.Replace(market("shop", "signals: [{name: price, file: {configMap: prices, path: p.csv, column: price}}]\n  clients: [{name: screen, roles: [Viewer], password: {name: logins, key: screen}}]",
		"a, pod: {state: {size: 1Gi}}", "b, external: true"), "mean: 12", "signal: price", 1)
	r.apply(`{apiVersion: v1, kind: ConfigMap, metadata: {name: prices}, data: {p.csv: "time,price\n2030-01-01T00:00:00Z,12\n2030-01-01T01:00:00Z,12\n"}}
---
{apiVersion: v1, kind: Secret, metadata: {name: logins}, stringData: {screen: made-up}}
` + priced)
	startAgent := func() (volume string, stop func()) {
		template, bundle := get[appsv1.StatefulSet](r, name).Spec.Template, t.TempDir()
		r.check(fileset.Set(get[corev1.Secret](r, name).Data).Write(bundle))
		volume = k.addPod(name+"-0", template)
		return volume, r.runAgent(bundle, volume)
	}
	startServer := func() *store.Store {
		db, err := store.Open(t.Context(), filepath.Join(k.addPod("server", get[appsv1.Deployment](r, "gamenet-server").Spec.Template), server.DatabaseName))
		r.check(err)
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	volume, stopAgent := startAgent()
	r.check(fileset.Set{"records.state": []byte("undelivered"), "safety.state": []byte("stale")}.Write(volume))
	get[corev1.Secret](r, objects.MemberName("shop", "b"))
	bundle, dir := filepath.Join(t.TempDir(), "b"), t.TempDir()
	_, err := r.gamenet("bundle", "shop", "b", "--out", bundle)
	r.check(err)
	r.runAgent(bundle, t.TempDir())
	r.awaitDecisions("shop", 4, 4)

	t.Log("a part that cannot be copied fails the command")
	r.expectError("the server's records: it has no pod that runs", "backup", filepath.Join(dir, "partial.zip"))
	r.check(startServer().SetLogin(t.Context(), "caretaker", "made-up"))
	file := filepath.Join(dir, "whole.zip")
	r.expectOutput("the state of 1 agents", "backup", file)

	t.Log("the external agent takes a later config, and then the cluster is lost")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Cournot.Markets[0].Capacity = new(2.0) })
	r.awaitDecisions("shop", 1, 1)
	stopAgent()
	r.wipe()
	r.check(api.Delete(t.Context(), get[corev1.ConfigMap](r, "prices")))
	db := startServer()

	t.Log("a damaged backup is refused, and so is one that would lock a network out")
	data, err := os.ReadFile(file)
	r.check(err)
	data[100]++
	r.check(os.WriteFile(filepath.Join(dir, "damaged.zip"), data, 0o600))
	r.expectError("the backup is damaged", "restore", filepath.Join(dir, "damaged.zip"))
	r.apply(market("other", "", "a, external: true"))
	r.expectError("would lock out the network backup/other", "restore", file)
	r.check(api.Delete(t.Context(), get[v1alpha1.GameNetwork](r, "other")))

	restored := make(chan error, 1)
	r.spawn(func(context.Context) error {
		_, err := r.gamenet("restore", file, "--wait", time.Minute.String())
		restored <- err
		return nil
	})
	volume, _ = startAgent()
	r.check(<-restored)
	r.awaitDecisions("shop", 4, 4)
	files, err := fileset.Read(volume)
	r.check(err)
	logins, err := db.Logins(t.Context())
	r.check(err)
	if _, waits := get[corev1.Secret](r, name).Data[snapshot.AwaitFile]; waits || string(files["records.state"]) != "undelivered" || files["safety.state"] != nil || len(logins) != 1 {
		t.Errorf("the agent has %.20q and waits: %t; the server has the logins %v", files, waits, logins)
	}

	t.Log("a second run leaves the state alone")
	r.expectOutput("the state of backup/shop/a: NOT restored, as it has state already", "restore", file)
}
