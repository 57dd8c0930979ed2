package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/kube/bundle"
	"gamenet.dev/gamenet/internal/kube/objects"
)

func newBundle() *cobra.Command {
	var flags kubeFlags
	var b bundle.Bundle
	cmd := &cobra.Command{
		Use:   "bundle NETWORK NAME",
		Short: "Write the files of an external agent, or a client's credentials",
		Long: "For an agent with external: true, write its config, its credentials and a systemd unit. Later\n" +
			"configs and certificates reach it through the broker. For one of spec.clients, write its credentials.",
		Example: `  gamenet bundle depot bay-7 --out bay-7`,
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			k, err := flags.connect()
			if err != nil {
				return err
			}
			gn, err := k.network(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			name := args[1]
			if err := checkBundled(gn, name); err != nil {
				return err
			}
			b.Name = gn.Name + "-" + name
			secret, err := kubeGet[corev1.Secret](cmd.Context(), k, secrets, objects.MemberName(gn.Name, name))
			if apierrors.IsNotFound(err) {
				return fmt.Errorf("%q has no credentials yet: %s", name, whyNot(gn, v1alpha1.ConditionReady))
			} else if err != nil {
				return err
			}
			b.Parcel, err = provision.FromPacked(secret.Data)
			if err != nil {
				return fmt.Errorf("the Secret %s: %w", secret.Name, err)
			}
			if outside := secret.Annotations[objects.BrokersAnnotation]; len(b.Brokers) == 0 && outside != "" {
				b.Brokers = strings.Split(outside, ",")
				if extra := secret.Annotations[objects.ExtraBrokersAnnotation]; len(b.ExtraBrokers) == 0 && extra != "" {
					b.ExtraBrokers = strings.Split(extra, ",")
				}
			}
			return b.Write(cmd.OutOrStdout())
		},
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&b.Dir, "out", "", "the `folder` to write to (default NETWORK-NAME)")
	cmd.Flags().StringArrayVar(&b.Brokers, "broker", nil, "the broker's `URL` as the device sees it (default: from the chart's broker.expose)")
	cmd.Flags().StringArrayVar(&b.ExtraBrokers, "extra-broker", nil, "the `URL` of each broker after the first, likewise")
	return cmd
}

func hasPod(gn *v1alpha1.GameNetwork, name string) bool {
	return slices.ContainsFunc(gn.Spec.Agents, func(a v1alpha1.Agent) bool { return a.Name == name && !a.External })
}

func checkBundled(gn *v1alpha1.GameNetwork, name string) error {
	if hasPod(gn, name) {
		return fmt.Errorf("agent %q has a pod, and two with one name would throw each other off the broker; set external: true on it first", name)
	}
	return checkMember(gn, name)
}

func checkMember(gn *v1alpha1.GameNetwork, name string) error {
	var names []string
	for _, client := range gn.Spec.Clients {
		names = append(names, client.Name)
	}
	for _, agent := range gn.Spec.Agents {
		names = append(names, agent.Name)
	}
	if !slices.Contains(names, name) {
		return fmt.Errorf("%s has no agent or client %q%s", gn.Name, name, text.Hint(name, names))
	}
	return nil
}
