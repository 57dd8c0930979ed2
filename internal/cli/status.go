package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	coordinationv1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
)

func newStatus() *cobra.Command {
	var flags kubeFlags
	cmd := &cobra.Command{
		Use:     "status [NETWORK]",
		Short:   "Print the status of a GameNetwork in a cluster, and whether an operator is keeping it",
		Long:    "It fails if no operator is, since the status may then be out of date.",
		Example: "  gamenet status depot",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			k, gn, err := flags.chosenNetwork(cmd.Context(), args)
			if err != nil {
				return err
			}
			holder, unkept := k.operatorOf(cmd.Context(), gn)
			if unkept != nil {
				holder = unkept.Error()
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, row := range append([][2]string{{"Network", gn.Namespace + "/" + gn.Name}, {"Operator", holder}}, statusRows(gn)...) {
				if row[1] != "" {
					fmt.Fprintf(table, "%s:\t%s\n", text.Printable(row[0]), text.Printable(row[1]))
				}
			}
			return cmp.Or(table.Flush(), unkept)
		},
	}
	flags.add(cmd)
	return cmd
}

func statusRows(gn *v1alpha1.GameNetwork) [][2]string {
	s := &gn.Status
	rows := [][2]string{{"Agents", s.Agents}, {"Missing", strings.Join(s.MissingAgents, ", ")}, {"Chargers online", s.ChargersOnline}}
	if s.CarsCharging != nil {
		rows = append(rows, [2]string{"Cars charging", fmt.Sprint(*s.CarsCharging)})
	}
	rows = append(rows, [2]string{"Nodes down", strings.Join(s.NodesDown, ", ")})
	for _, c := range s.Conditions {
		value := strings.TrimSuffix(fmt.Sprintf("%s, %s: %s", c.Status, c.Reason, c.Message), ": ")
		if c.ObservedGeneration != gn.Generation {
			value += " (of an earlier spec)"
		}
		rows = append(rows, [2]string{c.Type, value})
	}
	return rows
}

var errNoOperator = errors.New("no operator is keeping this status")

// operatorOf returns the pod that keeps a network's status. It watches the lease being renewed, and so trusts no clock.
func (k *kube) operatorOf(ctx context.Context, gn *v1alpha1.GameNetwork) (pod string, err error) {
	namespace, name, found := strings.Cut(gn.Status.Operator, "/")
	if !found {
		return "", fmt.Errorf("%w: none has seen the network, or it is of release 70f1837", errNoOperator)
	}
	// The operator renews its lease every 2 s.
	const patience = 7 * time.Second
	var first *coordinationv1.LeaseSpec
	for start := time.Now(); ctx.Err() == nil; time.Sleep(patience / 28) {
		lease, err := kubeGet[coordinationv1.Lease](ctx, k.in(namespace), coordinationv1.SchemeGroupVersion.WithResource("leases"), name)
		switch {
		case apierrors.IsNotFound(err):
			return "", fmt.Errorf("%w: the lease %s is gone", errNoOperator, gn.Status.Operator)
		case err != nil:
			return "", fmt.Errorf("cannot tell whether an operator is keeping this status: %w", err)
		}
		first = cmp.Or(first, &lease.Spec)
		holder, _, _ := strings.Cut(ptr.Deref(lease.Spec.HolderIdentity, ""), "_")
		switch renewed := lease.Spec.RenewTime; {
		case holder != "" && !renewed.Equal(first.RenewTime):
			return holder, nil
		case time.Since(start) < patience:
		case renewed == nil:
			return "", errNoOperator
		default:
			return "", fmt.Errorf("%w, which is as of %s", errNoOperator, renewed.UTC().Format(time.RFC3339))
		}
	}
	return "", ctx.Err()
}
