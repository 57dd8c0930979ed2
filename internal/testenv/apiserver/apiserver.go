// Package apiserver runs a real Kubernetes API server and etcd for tests, with the GameNetwork CRD.
package apiserver

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/yaml"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/testenv"
)

// A Server has no controllers and no nodes. It stops with the test.
type Server struct {
	// Client, Config and the file Kubeconfig are an administrator's.
	client.Client
	Config     *rest.Config
	Kubeconfig string
}

// Start returns a running server.
func Start(tb testing.TB) *Server {
	tb.Helper()
	log.SetLogger(logr.Discard())
	env := &envtest.Environment{
		CRDDirectoryPaths: []string{filepath.Join(testenv.Root(tb), "config", "crd")}, ErrorIfCRDPathMissing: true,
		CRDInstallOptions:  envtest.CRDInstallOptions{MaxTime: testenv.Patience},
		UseExistingCluster: new(false), ControlPlaneStartTimeout: 2 * testenv.Patience, ControlPlaneStopTimeout: testenv.Patience,
	}
	env.ControlPlane.Etcd = &envtest.Etcd{Path: testenv.Tool(tb, "etcd")}
	apiServer := env.ControlPlane.GetAPIServer()
	apiServer.Path = testenv.Tool(tb, "kube-apiserver")
	apiServer.Configure().Set("enable-admission-plugins", "OwnerReferencesPermissionEnforcement").Set("advertise-address", "192.0.2.1")
	config, err := env.Start()
	tb.Cleanup(func() { _ = env.Stop() })
	s := &Server{Config: config, Kubeconfig: filepath.Join(tb.TempDir(), "kubeconfig")}
	scheme := runtime.NewScheme()
	err = errors.Join(err, clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme), os.WriteFile(s.Kubeconfig, env.KubeConfig, 0o600))
	if err == nil {
		s.Client, err = client.New(config, client.Options{Scheme: scheme, FieldValidation: "Strict"})
	}
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// Objects parses a stream of YAML as kubectl does.
func Objects(tb testing.TB, text []byte) []*unstructured.Unstructured {
	tb.Helper()
	var objects []*unstructured.Unstructured
	for stream := yaml.NewYAMLToJSONDecoder(bytes.NewReader(text)); ; {
		object := new(unstructured.Unstructured)
		if err := stream.Decode(object); errors.Is(err, io.EOF) {
			return objects
		} else if err != nil {
			tb.Fatal(err)
		}
		if object.Object != nil {
			objects = append(objects, object)
		}
	}
}

// Chart renders the chart as the release "gamenet", with values in YAML. It returns Helm's complaint as an error.
func Chart(tb testing.TB, namespace, values string) ([]byte, error) {
	tb.Helper()
	// A copy, because Go's test cache sees only the files that the test itself opens.
	chart := tb.TempDir()
	if err := os.CopyFS(chart, os.DirFS(filepath.Join(testenv.Root(tb), "charts", "gamenet"))); err != nil {
		tb.Fatal(err)
	}
	var complaint bytes.Buffer
	helm := exec.CommandContext(tb.Context(), testenv.Tool(tb, "helm"), "template", "gamenet", chart, "--namespace", namespace, "--values", "-")
	helm.Stdin, helm.Stderr = bytes.NewBufferString(values), &complaint
	text, err := helm.Output()
	if err != nil {
		return nil, errors.Join(err, errors.New(complaint.String()))
	}
	return text, nil
}
