package cli

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/watch"
)

const (
	// A viewer asks the operator every askInterval, and less often where that would write more than askBytesPerSecond.
	askInterval       = 2 * time.Second
	askBytesPerSecond = 50 << 10
	operatorPatience  = 10 * time.Second
)

// A viewSource follows a running network until it is closed.
type viewSource interface {
	View() *watch.View
	Close()
}

// viewFlags choose a network to look at: by its manifest and its broker, or else in a cluster.
type viewFlags struct {
	client clientFlags
	kube   kubeFlags
}

func (f *viewFlags) add(cmd *cobra.Command) {
	f.client.add(cmd)
	f.kube.add(cmd)
	for _, name := range []string{"file", "broker"} {
		delete(cmd.Flag(name).Annotations, cobra.BashCompOneRequiredFlag)
	}
	cmd.MarkFlagsRequiredTogether("file", "broker")
	for _, name := range []string{"kubeconfig", "context", "namespace"} {
		cmd.MarkFlagsMutuallyExclusive("file", name)
	}
}

// args takes n arguments, which in a cluster the network's name may precede.
func (f *viewFlags) args(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if f.client.game.file != "" {
			return cobra.ExactArgs(n)(cmd, args)
		}
		return cobra.RangeArgs(n, n+1)(cmd, args)
	}
}

// open follows a network. If it is given an agent, that must be of a live site, and the others may be left out.
func (f *viewFlags) open(cmd *cobra.Command, network []string, agent ...string) (viewSource, error) {
	check := func(gn *v1alpha1.GameNetwork) error {
		switch {
		case len(agent) == 0:
			return nil
		case !isLiveSite(gn):
			return errNotLive
		}
		return checkAgent(gn, agent[0])
	}
	if f.client.game.file != "" {
		doc, err := f.client.game.read(cmd)
		if err != nil {
			return nil, err
		}
		if err := check(doc.Network); err != nil {
			return nil, err
		}
		return f.client.follow(cmd.Context(), doc.Network, agent...)
	}
	k, gn, err := f.kube.chosenNetwork(cmd.Context(), network)
	if err != nil {
		return nil, fmt.Errorf("%w (outside a cluster, give -f and --broker)", err)
	}
	if err := gn.Validate().ToAggregate(); err != nil {
		return nil, fmt.Errorf("%s is invalid, and its agents run an earlier spec: %w", gn.Name, err)
	}
	if err := check(gn); err != nil {
		return nil, err
	}
	return followInCluster(cmd.Context(), k, gn)
}

// A clusterFollower gets a network's statuses from the operator.
type clusterFollower struct {
	gn     *v1alpha1.GameNetwork
	answer atomic.Pointer[objects.WatchAnswer]
	stop   func()
}

func followInCluster(ctx context.Context, k *kube, gn *v1alpha1.GameNetwork) (*clusterFollower, error) {
	switch have, err := kubeGet[corev1.ConfigMap](ctx, k, configMaps, objects.WatchName(gn.Name)); {
	case apierrors.IsNotFound(err):
	case err != nil:
		return nil, err
	case have.Labels[objects.NetworkLabel] != gn.Name:
		return nil, fmt.Errorf("the ConfigMap %q %w", have.Name, objects.ErrNameTaken)
	}
	first, bytes, err := k.askOperator(ctx, gn)
	if err != nil {
		return nil, err
	}
	f := &clusterFollower{gn: gn}
	f.answer.Store(&first)
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(max(askInterval, time.Duration(bytes)*time.Second/askBytesPerSecond)):
			}
			answer, size, err := k.askOperator(ctx, gn)
			if err != nil {
				answer.Trouble = err.Error()
			}
			f.answer.Store(&answer)
			bytes = size
		}
	})
	f.stop = func() { cancel(); running.Wait() }
	return f, nil
}

func (f *clusterFollower) Close() { f.stop() }

func (f *clusterFollower) View() *watch.View {
	v, answer := watch.NewView(f.gn, time.Now()), f.answer.Load()
	if answer.Trouble != "" {
		v.Trouble, v.Blind = "this viewer cannot tell how the agents are: "+answer.Trouble, true
	}
	for i := range v.Agents {
		a := &v.Agents[i]
		if payload := answer.Statuses[a.Name]; payload == "" {
			continue
		} else if s, err := status.Parse([]byte(payload)); err != nil {
			a.Unreadable = err
		} else {
			a.Status = &s
		}
	}
	return v
}

// askOperator returns the first answer that is written after its question. That may be the answer to another viewer's.
func (k *kube) askOperator(ctx context.Context, gn *v1alpha1.GameNetwork) (answer objects.WatchAnswer, bytes int, err error) {
	name := objects.WatchName(gn.Name)
	question, err := json.Marshal(corev1.ConfigMap{
		TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMap"},
		ObjectMeta: metav1.ObjectMeta{
			Name: name, Labels: map[string]string{objects.NetworkLabel: gn.Name}, Annotations: map[string]string{objects.AskedAnnotation: rand.Text()},
			OwnerReferences: []metav1.OwnerReference{{APIVersion: gn.APIVersion, Kind: gn.Kind, Name: gn.Name, UID: gn.UID}},
		},
	})
	if err != nil {
		return answer, 0, err
	}
	asked, err := k.client.Resource(configMaps).Namespace(k.namespace).
		Patch(ctx, name, types.ApplyPatchType, question, metav1.PatchOptions{FieldManager: "gamenet-watch", Force: new(true)})
	if err != nil {
		return answer, 0, err
	}
	for start := time.Now(); time.Since(start) < operatorPatience; {
		time.Sleep(askInterval / 8)
		now, err := kubeGet[corev1.ConfigMap](ctx, k, configMaps, name)
		if err != nil {
			return answer, 0, err
		}
		if now.Annotations[objects.AnsweredAnnotation] != asked.GetAnnotations()[objects.AnsweredAnnotation] {
			return objects.ReadWatchAnswer(now)
		}
	}
	return answer, 0, errors.New("no operator answers; see `gamenet status`")
}
