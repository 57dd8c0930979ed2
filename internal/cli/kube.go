package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"gamenet.dev/gamenet/api/v1alpha1"
)

const kubeTimeout = 30 * time.Second

var (
	gameNetworks = v1alpha1.GroupVersion.WithResource("gamenetworks")
	configMaps   = corev1.SchemeGroupVersion.WithResource("configmaps")
	secrets      = corev1.SchemeGroupVersion.WithResource("secrets")
)

// kubeFlags choose a cluster and a namespace, as kubectl's do.
type kubeFlags struct {
	kubeconfig string
	overrides  clientcmd.ConfigOverrides
}

func (f *kubeFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.kubeconfig, "kubeconfig", "", "the kubeconfig `file` (default: as for kubectl)")
	cmd.Flags().StringVar(&f.overrides.CurrentContext, "context", "", "the `name` of a context in it")
	cmd.Flags().StringVarP(&f.overrides.Context.Namespace, "namespace", "n", "", "the GameNetwork's `namespace`")
}

// kube reads objects of one namespace. Typed clients would double the size of the program.
type kube struct {
	config    *rest.Config
	client    dynamic.Interface
	namespace string
}

func (f *kubeFlags) connect() (*kube, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = f.kubeconfig
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, &f.overrides)
	config, err := loader.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, errors.New("no cluster is set up: give --kubeconfig, or set KUBECONFIG")
	} else if err != nil {
		return nil, err
	}
	config.Timeout, config.QPS = kubeTimeout, -1
	k := &kube{config: config}
	k.namespace, _, err = loader.Namespace()
	if err != nil {
		return nil, err
	}
	k.client, err = dynamic.NewForConfig(config)
	return k, err
}

func kubeGet[T any](ctx context.Context, k *kube, resource schema.GroupVersionResource, name string) (*T, error) {
	raw, err := k.client.Resource(resource).Namespace(k.namespace).Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, fmt.Errorf("in the namespace %q: %w", k.namespace, err)
	}
	data, err := raw.MarshalJSON()
	if err != nil {
		return nil, err
	}
	object := new(T)
	return object, json.Unmarshal(data, object)
}

// network returns a GameNetwork, defaulted. It takes gamenetwork/NAME too, as kubectl prints it.
func (k *kube) network(ctx context.Context, name string) (*v1alpha1.GameNetwork, error) {
	gn, err := kubeGet[v1alpha1.GameNetwork](ctx, k, gameNetworks, path.Base(name))
	if err == nil {
		gn.Default()
	}
	return gn, err
}

// in returns a client for another namespace.
func (k kube) in(namespace string) *kube {
	k.namespace = namespace
	return &k
}

// chosenNetwork connects, and returns the GameNetwork that args names, or with no args the namespace's only one.
func (f *kubeFlags) chosenNetwork(ctx context.Context, args []string) (*kube, *v1alpha1.GameNetwork, error) {
	k, err := f.connect()
	if err != nil {
		return nil, nil, err
	}
	if len(args) == 0 {
		list, err := k.client.Resource(gameNetworks).Namespace(k.namespace).List(ctx, metav1.ListOptions{})
		if err != nil {
			return nil, nil, err
		}
		for i := range list.Items {
			args = append(args, list.Items[i].GetName())
		}
	}
	switch {
	case len(args) == 0:
		return nil, nil, fmt.Errorf("the namespace %q has no GameNetwork", k.namespace)
	case len(args) > 1:
		return nil, nil, fmt.Errorf("name one of the GameNetworks %s", strings.Join(args, ", "))
	}
	gn, err := k.network(ctx, args[0])
	return k, gn, err
}

// whyNot quotes a condition, for an error that stems from it.
func whyNot(gn *v1alpha1.GameNetwork, condition string) string {
	c := meta.FindStatusCondition(gn.Status.Conditions, condition)
	if c == nil || c.ObservedGeneration != gn.Generation {
		return "the operator has not seen its spec yet"
	}
	return fmt.Sprintf("%s: %q", c.Reason, c.Message)
}
