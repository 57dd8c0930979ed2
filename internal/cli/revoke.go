package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
)

func newRevoke() *cobra.Command {
	var flags kubeFlags
	var patience time.Duration
	cmd := &cobra.Command{
		Use:   "revoke NETWORK NAME",
		Short: "Shut out the key of one agent or client in a cluster, and give it a new one",
		Long: "It returns once the broker lets the old key read and write nothing. An agent's pod starts again with the new key.\n" +
			"An external agent or a client needs a new bundle. Nobody else is disturbed.",
		Example: "  gamenet revoke depot bay-7",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			k, gn, err := flags.chosenNetwork(cmd.Context(), args[:1])
			if err != nil {
				return err
			}
			name := args[1]
			if err := checkMember(gn, name); err != nil {
				return err
			}
			old, fresh, err := k.replaceKey(cmd.Context(), gn, name, patience)
			if err != nil {
				return err
			}
			next := fmt.Sprintf("Run `gamenet bundle %s %s` for the new one.", gn.Name, name)
			if hasPod(gn, name) {
				selector := labels.Set{objects.NetworkLabel: gn.Name, objects.MemberLabel: name}.String()
				err = k.client.Resource(corev1.SchemeGroupVersion.WithResource("pods")).Namespace(k.namespace).
					DeleteCollection(cmd.Context(), metav1.DeleteOptions{}, metav1.ListOptions{LabelSelector: selector})
				next = "Its pod starts again with the new one."
			}
			if stillWorks := whyStillWorks(gn, name, old, fresh); stillWorks != "" {
				return errors.Join(err, fmt.Errorf("%s has a new key, but the old one works until its certificate expires: %s", name, stillWorks))
			}
			fmt.Fprintf(cmd.OutOrStdout(), "The key of %s is revoked. %s\n", name, next)
			for _, client := range gn.Spec.Clients {
				if p := client.Password; client.Name == name && p != nil {
					fmt.Fprintf(cmd.OutOrStdout(), "Its password still works, until you change the key %s of the Secret %s.\n", p.Key, p.Name)
				}
			}
			return err
		},
	}
	flags.add(cmd)
	cmd.Flags().DurationVar(&patience, "wait", 2*time.Minute, "how long to wait for the operator and the broker")
	return cmd
}

// replaceKey deletes a member's Secret, and waits for the next. The operator writes that only once the broker has dropped the old key.
func (k *kube) replaceKey(ctx context.Context, gn *v1alpha1.GameNetwork, member string, patience time.Duration) (old, fresh *provision.Parcel, err error) {
	name := objects.MemberName(gn.Name, member)
	before, err := kubeGet[corev1.Secret](ctx, k, secrets, name)
	if err != nil {
		return nil, nil, err
	}
	if before.Labels[objects.MemberLabel] != member {
		return nil, nil, fmt.Errorf("the Secret %q %w", name, objects.ErrNameTaken)
	}
	old, err = provision.FromPacked(before.Data)
	if err != nil {
		return nil, nil, fmt.Errorf("the Secret %s: %w", name, err)
	}
	if err := k.client.Resource(secrets).Namespace(k.namespace).Delete(ctx, name, *metav1.NewPreconditionDeleteOptions(string(before.UID))); err != nil {
		return nil, nil, err
	}
	for start := time.Now(); time.Since(start) < patience && ctx.Err() == nil; time.Sleep(time.Second / 4) {
		if after, err := kubeGet[corev1.Secret](ctx, k, secrets, name); err == nil && after.UID != before.UID {
			fresh, err = provision.FromPacked(after.Data)
			return old, fresh, err
		}
	}
	gn, err = k.network(ctx, gn.Name)
	if err != nil {
		return nil, nil, err
	}
	return nil, nil, fmt.Errorf("the key is deleted, but the operator has not confirmed that the broker refuses it; see `gamenet status`. %s", whyNot(gn, v1alpha1.ConditionReady))
}

// whyStillWorks is empty if the broker can tell the old key from what is still allowed.
func whyStillWorks(gn *v1alpha1.GameNetwork, member string, old, fresh *provision.Parcel) string {
	hasOwnLogin := func(p *provision.Parcel) bool {
		name := pki.Pair{Cert: p.Cert, Key: p.Key}.Name()
		return name != "" && name != p.Identity
	}
	if !hasOwnLogin(fresh) {
		return "the broker is your own, so refuse it there, or give the member another name"
	}
	for _, client := range gn.Spec.Clients {
		if client.Name == member && client.Password != nil && !hasOwnLogin(old) {
			return "it is of release 70f1837, and has the same user name as the client's password; give the client another name"
		}
	}
	return ""
}
