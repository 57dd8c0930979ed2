package operator_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

func testCRD(t *testing.T, api *apiserver.Server) {
	try := func(t *testing.T, text []byte) error {
		for _, object := range apiserver.Objects(t, text) {
			if object.SetNamespace("default"); object.GetKind() == "GameNetwork" {
				return api.Create(t.Context(), object, client.DryRunAll)
			}
		}
		return nil
	}
	takesAll := func(t *testing.T, dir string) {
		top, _ := filepath.Glob(filepath.Join(dir, "*.yaml"))
		below, _ := filepath.Glob(filepath.Join(dir, "*", "*.yaml"))
		if len(top) == 0 {
			t.Errorf("%s holds no manifest", dir)
		}
		for _, path := range append(top, below...) {
			text, err := os.ReadFile(path)
			if err == nil {
				err = try(t, text)
			}
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
	t.Run("examples", func(t *testing.T) { takesAll(t, filepath.Join(testenv.Root(t), "examples")) })
	t.Run("cases", func(t *testing.T) { takesAll(t, testenv.Shared(t, "cases")) })

	const site = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  charging: {circuits: [{name: site, limitKW: 22}]}
  agents: [{name: a, charger: {circuit: site, maxKW: 11}}]
`
	edit := func(from, to string) string { return strings.Replace(site, from, to, 1) }
	for text, want := range map[string]string{
		edit(", limitKW: 22", ""):                           "limit",
		edit("limitKW: 22", "limitKW: null"):                "limit",
		edit("22", "-1"):                                    "greater than or equal to 0",
		edit("maxKW", "maxKw"):                              "maxK",
		edit("depot", "de.pot"):                             "must be a DNS label",
		edit("name: a", "name: A/+"):                        "should match",
		edit("}}]", "}}, {name: a}]"):                       "Duplicate value",
		edit("}}]", "}}, {name: b}]"):                       "every agent needs the block of the model",
		edit("name: a", "name: a, external: true, pod: {}"): "an external agent has no pod",
		site + "  quadratic: {}":                            "exactly one of the fields",
		site + "  topology: {edges: [{from: a, to: a}]}":    "edges need shape Custom",
		site + "  solver: {algorithm: Fast}":                "Unsupported value",
	} {
		if err := try(t, []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}

func testChart(t *testing.T, api *apiserver.Server) {
	const values = `imagePullSecrets: [{name: login}]
image: {registry: registry.example/site, tag: "7"}
broker: {image: "registry.example/mosquitto:2", expose: {type: NodePort, nodePort: 30083, hosts: ["2001:db8::1"]}}`
	first, err := apiserver.Chart(t, "chart", values)
	if second, _ := apiserver.Chart(t, "chart", values); err != nil || !bytes.Equal(first, second) {
		t.Fatalf("two renderings differ, or %v", err)
	}
	for _, want := range []string{"helm.sh/resource-policy: keep", "mqtts://[2001:db8::1]:30083", "registry.example/site/gamenet-agent:7"} {
		if !bytes.Contains(first, []byte(want)) {
			t.Errorf("it lacks %q", want)
		}
	}
	restricted := map[string]string{"pod-security.kubernetes.io/enforce": "restricted"}
	if err := api.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: "chart", Labels: restricted}}); err != nil {
		t.Fatal(err)
	}
	for _, object := range apiserver.Objects(t, first) {
		if err := client.IgnoreAlreadyExists(api.Create(t.Context(), object, client.DryRunAll)); err != nil {
			t.Error(err)
		}
		var d appsv1.Deployment
		if object.GetKind() != "Deployment" || runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, &d) != nil {
			continue
		}
		pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: "chart", Name: d.Name}, Spec: d.Spec.Template.Spec}
		if err := api.Create(t.Context(), pod, client.DryRunAll); err != nil || len(pod.Spec.ImagePullSecrets) != 1 {
			t.Errorf("%s lacks the pull secret, or %v", d.Name, err)
		}
		for _, c := range append(pod.Spec.Containers, pod.Spec.InitContainers...) {
			if !strings.HasPrefix(c.Image, "registry.example/") {
				t.Errorf("%s has the image %s", d.Name, c.Image)
			}
		}
	}
	for values, want := range map[string]string{
		"brokre: {}":                                                         "brokre",
		"tls: {certificateLifetime: 90d}":                                    "certificateLifetime",
		"broker: {enabled: false}":                                           "give one broker",
		"externalBroker: {urls: ['mqtts://b:1']}":                            "give one broker",
		"broker: {expose: {type: NodePort}}":                                 "broker.expose.hosts",
		"{broker: {enabled: false}, externalBroker: {urls: ['mqtt://b:1']}}": "clientCertificates",
	} {
		if _, err := apiserver.Chart(t, "chart", values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", values, err, want)
		}
	}
}
