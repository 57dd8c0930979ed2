package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/result"
)

func newResult() *cobra.Command {
	var flags kubeFlags
	var output format
	cmd := &cobra.Command{
		Use:   "result NAME",
		Short: "Print the decisions of a GameNetwork in a cluster",
		Example: `  kubectl wait --for=condition=Converged gamenetwork/cournot-ring
  gamenet result cournot-ring -o json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			k, err := flags.connect()
			if err != nil {
				return err
			}
			gn, err := k.network(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			var statuses []status.Status
			saved, err := kubeGet[corev1.ConfigMap](cmd.Context(), k, configMaps, objects.ResultName(gn.Name))
			if err == nil && metav1.IsControlledBy(saved, gn) {
				statuses, err = objects.Result(saved, gn.Generation)
			}
			switch {
			case err != nil && !apierrors.IsNotFound(err) && !errors.Is(err, objects.ErrOldResult):
				return err
			case len(statuses) != len(gn.Spec.Agents):
				return fmt.Errorf("%s has no result yet: %s", gn.Name, whyNot(gn, v1alpha1.ConditionConverged))
			case !meta.IsStatusConditionTrue(gn.Status.Conditions, v1alpha1.ConditionConverged):
				cmd.PrintErrf("This is where the agents last stopped. Now: %s\n", whyNot(gn, v1alpha1.ConditionConverged))
			}
			if isLiveSite(gn) {
				cmd.PrintErrf("The site is live: a decision is a car's planned kW, in slots of %d minutes from the one in which it was planned.\n", *gn.Spec.Charging.SlotMinutes)
			}
			return printResult(cmd, output, result.New(gn, statuses, 0))
		},
	}
	flags.add(cmd)
	addFormat(cmd, &output)
	return cmd
}
