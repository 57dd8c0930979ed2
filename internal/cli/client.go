package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/pkg/protocol"
)

// brokerPatience is how long a command waits for its broker.
const brokerPatience = 10 * time.Second

// clientFlags let a command speak to a running site, as one of its clients.
type clientFlags struct {
	game gameFlags
	name string
	mqtt mqtt.Options
}

func (f *clientFlags) add(cmd *cobra.Command) {
	f.game.addFile(cmd)
	f.game.addCluster(cmd)
	cmd.Flags().StringVar(&f.name, "as", "", "the `name` among spec.clients to speak as (default: the first that has the role)")
	f.mqtt.BindFlags(cmd.Flags())
	cobra.CheckErr(cmd.MarkFlagRequired("broker"))
}

// site reads the manifest, but none of its data, and picks the identity that the site listens to in a role.
func (f *clientFlags) site(cmd *cobra.Command, role v1alpha1.Role) (*v1alpha1.GameNetwork, protocol.Identity, error) {
	doc, err := f.game.read(cmd)
	if err != nil {
		return nil, "", err
	}
	gn := doc.Network
	network := compile.NetworkName(gn, f.game.cluster)
	switch {
	case !isLiveSite(gn):
		return nil, "", errNotLive
	case role == v1alpha1.RoleGridOperator && gn.Spec.Charging.GridCap == nil:
		return nil, "", errors.New("the site takes no cap: set spec.charging.gridCap.lowestKW, so that its fallbacks allow for one")
	}
	switch names := compile.Clients(&gn.Spec, role); {
	case len(names) == 0:
		return nil, "", fmt.Errorf("no entry of spec.clients has the role %s", role)
	case f.name == "":
		return gn, network.Identity(names[0]), network.Check()
	case !slices.Contains(names, f.name):
		return nil, "", fmt.Errorf("--as %q: in the role %s the site listens only to %s", f.name, role, strings.Join(names, ", "))
	}
	return gn, network.Identity(f.name), network.Check()
}

// retain leaves a message at the broker. The echo on connecting shows that this identity may publish.
func retain(ctx context.Context, options mqtt.Options, id protocol.Identity, topic string, message messages.Cap) error {
	payload, err := json.Marshal(message)
	if err != nil {
		return err
	}
	options.ClientID, options.EchoTopic = string(id), id.EchoTopic()
	client, err := mqtt.Connect(options)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if err := client.WaitReady(ctx); err != nil {
		return fmt.Errorf("as %s: %w", id, err)
	}
	return client.PublishConfirmed(ctx, mqtt.Message{Topic: topic, Payload: payload, Retain: true})
}
