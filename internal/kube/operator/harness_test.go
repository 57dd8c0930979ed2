package operator_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/kube/operator"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
	"gamenet.dev/gamenet/internal/mqtt/supervisor"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// A release is the chart, installed into one namespace of an API server that has no nodes. The
// operator runs here with the chart's RBAC and settings, and a real Mosquitto with its config.
// Goroutines stand in for the kubelet; `make e2e` has real ones.
type release struct {
	*testing.T
	api       *apiserver.Server
	namespace string
	settings  *settings.Settings
	// passwordURL is the broker's plain listener for passwords.
	passwordURL    string
	brokerFiles    string
	webhookAddress string
	// writes counts the operator's requests that change something, but for its lease.
	writes atomic.Int64
	// applies counts those that are a server-side apply.
	applies      atomic.Int64
	stopOperator func()
	stopBroker   func()
}

const pollEvery = 50 * time.Millisecond

func (r *release) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func install(t *testing.T, api *apiserver.Server, namespace, values string) *release {
	r := &release{T: t, api: api, namespace: namespace, brokerFiles: t.TempDir()}
	restricted := map[string]string{"pod-security.kubernetes.io/enforce": "restricted"}
	r.check(api.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace, Labels: restricted}}))
	me, err := user.Current()
	r.check(err)
	if !strings.Contains(values, "broker:") {
		values += fmt.Sprintf("\nbroker: {extraConfig: user %s, passwordListener: {enabled: true, tls: false}}", me.Username)
	}
	text, err := apiserver.Chart(t, namespace, fmt.Sprintf("%s\ncrd: {install: false}\nwatchNamespaces: [%s]", values, namespace))
	r.check(err)
	r.webhookAddress = testenv.FreeAddress(t)
	for _, object := range apiserver.Objects(t, text) {
		// No Service leads anywhere here.
		if hooks, ok := object.Object["webhooks"].([]any); ok {
			hooks[0].(map[string]any)["clientConfig"] = map[string]any{"url": "https://" + r.webhookAddress}
		}
		r.check(api.Create(t.Context(), object))
	}
	r.settings, err = settings.Parse([]byte(get[corev1.ConfigMap](r, "gamenet-operator").Data["settings.yaml"]))
	r.check(err)
	if r.settings.Admission != nil {
		r.settings.Admission.Host = "127.0.0.1"
	}
	if broker := &r.settings.Broker; broker.Managed != nil {
		tlsAddress, plainAddress := testenv.FreeAddress(t), testenv.FreeAddress(t)
		broker.URLs, broker.Managed.Hosts, r.passwordURL = []string{"mqtts://" + tlsAddress}, []string{"127.0.0.1"}, "mqtt://"+plainAddress
		broker.OutsideURLs = broker.URLs
		listener := func(address string) string {
			host, port, _ := net.SplitHostPort(address)
			return "listener " + port + " " + host
		}
		r.mountBrokerFiles(strings.NewReplacer("listener 8883", listener(tlsAddress), "listener 8884", listener(plainAddress)).
			Replace(get[corev1.ConfigMap](r, "gamenet-broker").Data["mosquitto.conf"]))
		r.startBroker()
	}
	r.startOperator()
	return r
}

// spawn runs f until it is stopped, or the test ends.
func (r *release) spawn(f func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.Context()))
	var done sync.WaitGroup
	done.Go(func() {
		if err := f(ctx); err != nil && ctx.Err() == nil {
			r.Error(err)
		}
	})
	stop = func() { cancel(); done.Wait() }
	r.Cleanup(stop)
	return stop
}

func poll(ctx context.Context, f func() (done bool)) {
	for ctx.Err() == nil && !f() {
		time.Sleep(pollEvery)
	}
}

// A testLog goes to the test until it ends.
type testLog struct {
	mu sync.Mutex
	t  *testing.T
}

func (l *testLog) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.t != nil {
		return l.t.Output().Write(line)
	}
	return len(line), nil
}

func (r *release) logger(name string) *slog.Logger {
	out := &testLog{t: r.T}
	r.Cleanup(func() {
		out.mu.Lock()
		defer out.mu.Unlock()
		out.t = nil
	})
	return slog.New(slog.NewTextHandler(out, nil)).With("who", name)
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (r *release) startOperator() {
	config := rest.CopyConfig(r.api.Config)
	config.Impersonate.UserName = "system:serviceaccount:" + r.namespace + ":gamenet-operator"
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(request *http.Request) (*http.Response, error) {
			if request.Method != http.MethodGet && !strings.Contains(request.URL.Path, "/leases") {
				r.writes.Add(1)
			}
			if strings.HasPrefix(request.Header.Get("Content-Type"), "application/apply-patch") {
				r.applies.Add(1)
			}
			return next.RoundTrip(request)
		})
	})
	options := operator.Options{Settings: r.settings, MetricsAddress: "0", ProbesAddress: "0", WebhookAddress: r.webhookAddress, Logger: r.logger("operator")}
	r.stopOperator = r.spawn(func(ctx context.Context) error { return operator.Run(ctx, config, options) })
}

// mountBrokerFiles follows the broker's Secret as a kubelet does: by swapping a link.
func (r *release) mountBrokerFiles(config string) {
	r.spawn(func(ctx context.Context) (err error) {
		mounted := ""
		poll(ctx, func() bool {
			var secret corev1.Secret
			if r.api.Get(ctx, r.key("gamenet-broker"), &secret) != nil || secret.ResourceVersion == mounted {
				return false
			}
			mounted, secret.Data["mosquitto.conf"] = secret.ResourceVersion, []byte(config)
			next := filepath.Join(r.brokerFiles, "..next")
			err = errors.Join(fileset.Set(secret.Data).Write(filepath.Join(r.brokerFiles, ".."+mounted)),
				os.Symlink(".."+mounted, next), os.Rename(next, filepath.Join(r.brokerFiles, "..data")))
			return err != nil
		})
		return err
	})
}

func (r *release) startBroker() {
	options := supervisor.Options{
		Program: testenv.Tool(r, "mosquitto"), From: r.brokerFiles, To: r.TempDir(),
		Interval: pollEvery, Output: r.Output(), Logger: r.logger("supervisor"),
	}
	r.stopBroker = r.spawn(func(ctx context.Context) error {
		poll(ctx, func() bool {
			_, err := os.Stat(filepath.Join(r.brokerFiles, "..data"))
			return err == nil
		})
		return supervisor.Run(ctx, options)
	})
}

func (r *release) key(name string) client.ObjectKey {
	return client.ObjectKey{Namespace: r.namespace, Name: name}
}

type object[T any] interface {
	*T
	client.Object
}

// get waits for an object to exist.
func get[T any, P object[T]](r *release, name string) P {
	r.Helper()
	found := P(new(T))
	r.eventually(fmt.Sprintf("the %T %s exists", found, name), func() bool { return r.api.Get(r.Context(), r.key(name), found) == nil })
	return found
}

func edit[T any, P object[T]](r *release, name string, change func(P)) {
	r.Helper()
	r.check(retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		found := get[T, P](r, name)
		change(found)
		return r.api.Update(r.Context(), found)
	}))
}

func (r *release) eventually(what string, holds func() bool) {
	r.Helper()
	testenv.Eventually(r, what, func() bool {
		if holds() {
			return true
		}
		time.Sleep(pollEvery)
		return false
	})
}

func (r *release) apply(text string) {
	r.Helper()
	for _, object := range apiserver.Objects(r, []byte(text)) {
		object.SetNamespace(r.namespace)
		r.check(r.api.Create(r.Context(), object))
	}
}

// await waits for a condition of the current generation, such as "Ready=False AgentsMissing: ...", to hold a text.
func (r *release) await(network, want string) *v1alpha1.GameNetwork {
	r.Helper()
	var gn *v1alpha1.GameNetwork
	kind, _, _ := strings.Cut(want, "=")
	last := ""
	r.eventually(want, func() bool {
		gn = get[v1alpha1.GameNetwork](r, network)
		if c := meta.FindStatusCondition(gn.Status.Conditions, kind); c != nil && c.ObservedGeneration == gn.Generation {
			if now := fmt.Sprintf("%s=%s %s: %s", c.Type, c.Status, c.Reason, c.Message); now != last {
				last = now
				r.Log(now)
			}
		}
		return strings.HasPrefix(last, want)
	})
	return gn
}

// gamenet runs the command line against the release's namespace.
func (r *release) gamenet(args ...string) (stdout string, err error) {
	var out, complaint bytes.Buffer
	if cli.Main(r.Context(), append(args, "--kubeconfig", r.api.Kubeconfig, "-n", r.namespace), nil, &out, &complaint) != 0 {
		err = errors.New(complaint.String())
	}
	return out.String(), err
}

// runAgent runs edge-agent on a folder that never changes, so all news must come through the broker.
func (r *release) runAgent(dir, state string) (stop func()) {
	args := []string{"--bundle", dir, "--state-dir", state, "--broker", r.settings.Broker.URLs[0]}
	options := agent.Options{Logger: r.logger(filepath.Base(dir))}
	return r.spawn(func(ctx context.Context) error { return daemon.Run(ctx, "edge-agent", args, options) })
}

// A node plays the StatefulSet controller and a kubelet, one step at a time.
type node struct {
	*release
	agents map[string]func()
}

// sync gives each StatefulSet a ready pod with an agent, and removes the others.
func (n *node) sync() {
	n.Helper()
	var sets appsv1.StatefulSetList
	n.check(n.api.List(n.Context(), &sets, client.InNamespace(n.namespace)))
	orphans := maps.Clone(n.agents)
	for i := range sets.Items {
		set := &sets.Items[i]
		delete(orphans, set.Name)
		if set.Status.ObservedGeneration != set.Generation {
			set.Status.ObservedGeneration = set.Generation
			_ = n.api.Status().Update(n.Context(), set) // the next step tries again
		}
		if n.api.Get(n.Context(), n.key(set.Name+"-0"), &corev1.Pod{}) != nil {
			n.start(set)
		}
	}
	for name, stop := range orphans {
		stop()
		delete(n.agents, name)
		n.check(n.api.Delete(n.Context(), &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: n.namespace, Name: name + "-0"}}))
	}
}

func (n *node) start(set *appsv1.StatefulSet) {
	n.Helper()
	if stop := n.agents[set.Name]; stop != nil {
		stop()
	}
	pod := &corev1.Pod{ObjectMeta: set.Spec.Template.ObjectMeta, Spec: set.Spec.Template.Spec}
	pod.Namespace, pod.Name = n.namespace, set.Name+"-0"
	n.check(n.api.Create(n.Context(), pod))
	dir := filepath.Join(n.TempDir(), set.Name)
	n.check(fileset.Set(get[corev1.Secret](n.release, pod.Spec.Volumes[0].Secret.SecretName).Data).Write(dir))
	n.agents[set.Name] = n.runAgent(dir, n.TempDir())
	pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "agent", State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}}
	n.check(client.IgnoreNotFound(n.api.Status().Update(n.Context(), pod)))
}

// run steps the node until it has this many agents.
func (n *node) run(agents int) {
	n.Helper()
	n.eventually(fmt.Sprint(agents, " agents run"), func() bool { n.sync(); return len(n.agents) == agents })
}
