// Package backup copies what a release cannot make again into one file, and puts it back into a rebuilt cluster:
// the CA, the networks with their data and keys, the agents' state and the server's records.
package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/remotecommand"
	"k8s.io/streaming/pkg/httpstream"
	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

var (
	gameNetworks = v1alpha1.GroupVersion.WithResource("gamenetworks")
	configMaps   = corev1.SchemeGroupVersion.WithResource("configmaps")
	secrets      = corev1.SchemeGroupVersion.WithResource("secrets")
	claims       = corev1.SchemeGroupVersion.WithResource("persistentvolumeclaims")
	pods         = corev1.SchemeGroupVersion.WithResource("pods")
	namespaces   = corev1.SchemeGroupVersion.WithResource("namespaces")
	deployments  = schema.GroupVersionResource{Group: "apps", Version: "v1", Resource: "deployments"}
)

// A Cluster is where a release runs.
type Cluster struct {
	Config *rest.Config
	Client dynamic.Interface
	// Namespace is the release's. Release is its name, and is needed only where the namespace has several.
	Namespace, Release string
	// Log hears of each step.
	Log io.Writer
}

func (c *Cluster) logf(format string, args ...any) {
	fmt.Fprintln(c.Log, text.Printable(fmt.Sprintf(format, args...)))
}

func get[T any](ctx context.Context, c *Cluster, resource schema.GroupVersionResource, namespace, name string) (*T, error) {
	raw, err := c.Client.Resource(resource).Namespace(namespace).Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	object := new(T)
	return object, runtime.DefaultUnstructuredConverter.FromUnstructured(raw.Object, object)
}

func list[T any](ctx context.Context, c *Cluster, resource schema.GroupVersionResource, namespace string, selector labels.Set) ([]T, error) {
	raw, err := c.Client.Resource(resource).Namespace(namespace).List(ctx, metav1.ListOptions{LabelSelector: selector.String()})
	if err != nil {
		return nil, err
	}
	items := make([]T, len(raw.Items))
	for i := range items {
		if err := runtime.DefaultUnstructuredConverter.FromUnstructured(raw.Items[i].Object, &items[i]); err != nil {
			return nil, err
		}
	}
	return items, nil
}

const instanceLabel = "app.kubernetes.io/instance"

// A release is an installation of the chart.
type release struct {
	settings.Settings
	instance string
}

func selectorOf(instance, component string) labels.Set {
	selector := labels.Set{"app.kubernetes.io/name": "gamenet", "app.kubernetes.io/component": component}
	if instance != "" {
		selector[instanceLabel] = instance
	}
	return selector
}

func (c *Cluster) findRelease(ctx context.Context) (*release, error) {
	found, err := list[corev1.ConfigMap](ctx, c, configMaps, c.Namespace, selectorOf(c.Release, "operator"))
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, fmt.Errorf("the chart is not installed in the namespace %q; install it, or give -n", c.Namespace)
	case len(found) > 1:
		return nil, fmt.Errorf("the namespace %q has %d releases of the chart; give --release", c.Namespace, len(found))
	}
	r := &release{instance: found[0].Labels[instanceLabel]}
	// Not strictly, as the chart may be newer than this program.
	if err := yaml.Unmarshal([]byte(found[0].Data["settings.yaml"]), &r.Settings); err != nil {
		return nil, fmt.Errorf("the ConfigMap %q: %w", found[0].Name, err)
	}
	return r, nil
}

// A program is one of ours that runs in a pod.
type program struct {
	namespace, container string
	selector             labels.Set
}

func agentOf(namespace, network, name string) program {
	return program{namespace, "agent", labels.Set{objects.NetworkLabel: network, objects.MemberLabel: name}}
}

func (r *release) server() program {
	return program{r.Namespace, "server", selectorOf(r.instance, "server")}
}

// The folders that the operator and the chart give those programs.
const (
	agentStateFlag = "--state-dir=/var/lib/gamenet"
	serverDataFlag = "--data-dir=/data"
)

var errNoPod = errors.New("it has no pod that runs")

func (c *Cluster) runningPod(ctx context.Context, p program) (string, error) {
	found, err := list[corev1.Pod](ctx, c, pods, p.namespace, p.selector)
	if err != nil {
		return "", err
	}
	for i := range found {
		for _, container := range found[i].Status.ContainerStatuses {
			if container.Name == p.container && container.State.Running != nil && found[i].DeletionTimestamp == nil {
				return found[i].Name, nil
			}
		}
	}
	return "", errNoPod
}

// run starts the program a second time in its pod, with other arguments. in may be nil.
func (c *Cluster) run(ctx context.Context, p program, in io.Reader, out io.Writer, args ...string) error {
	pod, err := c.runningPod(ctx, p)
	if err != nil {
		return err
	}
	address, _, err := rest.DefaultServerUrlFor(c.Config)
	if err != nil {
		return err
	}
	address = address.JoinPath("/api/v1/namespaces", p.namespace, "pods", pod, "exec")
	address.RawQuery = url.Values{
		// The images have no shell, and a custom game's program may have any name.
		"command": append([]string{"/proc/1/exe"}, args...), "container": {p.container},
		"stdin": {fmt.Sprint(in != nil)}, "stdout": {"true"}, "stderr": {"true"},
	}.Encode()
	executor, err := c.executor(address)
	if err != nil {
		return err
	}
	var complaint bytes.Buffer
	if err := executor.StreamWithContext(ctx, remotecommand.StreamOptions{Stdin: in, Stdout: out, Stderr: &complaint}); err != nil {
		if ctx.Err() != nil {
			return fmt.Errorf("the pod %s does not answer: %w", pod, ctx.Err())
		}
		return fmt.Errorf("in the pod %s: %w: %s", pod, err, text.Clip(strings.TrimSpace(complaint.String()), 200))
	}
	return nil
}

// executor tries a WebSocket and then SPDY, as kubectl does.
func (c *Cluster) executor(address *url.URL) (remotecommand.Executor, error) {
	webSocket, err := remotecommand.NewWebSocketExecutor(c.Config, http.MethodGet, address.String())
	if err != nil {
		return nil, err
	}
	spdy, err := remotecommand.NewSPDYExecutor(c.Config, http.MethodPost, address)
	if err != nil {
		return nil, err
	}
	return remotecommand.NewFallbackExecutor(webSocket, spdy, func(err error) bool {
		return httpstream.IsUpgradeFailure(err) || httpstream.IsHTTPSProxyError(err)
	})
}

// retry calls try until it succeeds, and returns its last error if patience runs out first.
func retry(ctx context.Context, patience time.Duration, try func() error) error {
	for start := time.Now(); ; {
		err := try()
		if err == nil || time.Since(start) > patience {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
	}
}
