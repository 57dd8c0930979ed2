package operator_test

import (
	"bytes"
	"strings"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

func testAdmission(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "admission", "operator: {admission: true}")
	create := func(text string, options ...client.CreateOption) error {
		object := apiserver.Objects(t, []byte(text))[0]
		object.SetNamespace(r.namespace)
		return api.Create(t.Context(), object, options...)
	}
	good := market("shop", "", "a")
	typo := strings.Replace(good, "market: town", "market: towns", 1)
	r.eventually("the webhook is in use", func() bool { return create(typo, client.DryRunAll) != nil })

	t.Log("it refuses what validate does, in the same words")
	for _, text := range []string{typo, strings.Replace(oneBay, "22}]},\n  agents: [{name: a, charger: {", "5}]},\n  agents: [{name: a, charger: {fallbackA: 15, ", 1)} {
		var complaint bytes.Buffer
		cli.Main(t.Context(), []string{"validate", "-f", "-"}, strings.NewReader(text), &complaint, &complaint)
		_, want, found := strings.Cut(strings.TrimSpace(complaint.String()), " spec.")
		if err := create(text); !found || !apierrors.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("validate says %q, and the API server %v", &complaint, err)
		}
	}
	r.check(create(good))
	gn := r.await("shop", "Ready=False")
	gn.Spec.Cournot.Markets[0].Name, gn.ResourceVersion = "city", ""
	if err := api.Patch(t.Context(), gn, client.Merge, client.DryRunAll); !apierrors.IsInvalid(err) {
		t.Errorf("an invalid edit gave %v", err)
	}

	t.Log("a ConfigMap may come later, and is checked once it is there")
	priced := strings.Replace(market("priced", "signals: [{name: price, file: {configMap: prices, path: p.csv, column: price}}]", "a"), "mean: 12", "signal: price", 1)
	r.check(create(priced, client.DryRunAll))
	r.check(create(strings.Replace(oneBay, "charging: {", "signals: [{name: price, file: {configMap: prices, path: p.csv}}], charging: {price: {signal: price}, ", 1), client.DryRunAll))
	if create(strings.Replace(priced, "market: town", "market: towns", 1), client.DryRunAll) == nil {
		t.Error("a missing ConfigMap hid a typo")
	}
	r.apply(`{apiVersion: v1, kind: ConfigMap, metadata: {name: prices}, data: {p.csv: "time,cost\n2030-01-01T00:00:00Z,1\n"}}`)
	if err := create(priced, client.DryRunAll); !apierrors.IsInvalid(err) {
		t.Errorf("a missing column gave %v", err)
	}

	t.Log("an operator that is away blocks nothing, and what came meanwhile can be labelled and deleted")
	r.stopOperator()
	r.check(create(strings.Replace(typo, "shop", "late", 1)))
	r.startOperator()
	late := r.await("late", "Stalled=True InvalidSpec")
	edit(r, "late", func(gn *v1alpha1.GameNetwork) { gn.Finalizers = []string{"example.com/hold"} })
	r.check(api.Delete(t.Context(), late))
	edit(r, "late", func(gn *v1alpha1.GameNetwork) { gn.Finalizers = nil })
	r.awaitQuiet("shop")
}
