package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/view/report"
	"gamenet.dev/gamenet/internal/view/watch"
)

func newWatch() *cobra.Command {
	var flags viewFlags
	var listen string
	var once bool
	var output format
	cmd := &cobra.Command{
		Use:   "watch {[NETWORK] | -f FILE --broker URL}",
		Short: "Show a running site's limits, draws, headroom and plans, and who is silent",
		Long: "The view is redrawn every second in a terminal, and printed once into a pipe or a file. It changes nothing on the site.\n" +
			"Without -f it looks at a GameNetwork in a cluster, and needs only a kubeconfig.",
		Example: `  gamenet watch depot -n garages
  gamenet watch -f site.yaml --broker mqtt://localhost
  gamenet watch -f site.yaml --broker mqtt://localhost --listen 8080
  gamenet watch -f site.yaml --broker mqtt://localhost -o json`,
		Args: flags.args(0),
		RunE: func(cmd *cobra.Command, args []string) error {
			follower, err := flags.open(cmd, args)
			if err != nil {
				return err
			}
			defer follower.Close()
			switch screen, ok := cmd.OutOrStdout().(*os.File); {
			case output == formatJSON:
				return follower.View().WriteJSON(cmd.OutOrStdout())
			case listen != "":
				return report.Serve(cmd.Context(), listen, follower.View, cmd.ErrOrStderr())
			case !once && ok && term.IsTerminal(int(screen.Fd())) && os.Getenv("TERM") != "dumb":
				return redraw(cmd.Context(), screen, follower)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(follower.View().Lines(0), "\n"))
			return err
		},
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&listen, "listen", "", "serve a read-only page instead, on this `port` of loopback, or at HOST:PORT")
	cmd.Flags().BoolVar(&once, "once", false, "print the whole view once, also in a terminal")
	addChoice(cmd, &output, "output", "o", "how to print the view; json prints it once", formatTable, formatJSON)
	cmd.MarkFlagsMutuallyExclusive("listen", "once")
	cmd.MarkFlagsMutuallyExclusive("listen", "output")
	return cmd
}

// follow connects as a viewer, and waits for the retained statuses of the named agents, or of all.
func (f *clientFlags) follow(ctx context.Context, gn *v1alpha1.GameNetwork, only ...string) (*watch.Follower, error) {
	network := compile.NetworkName(gn, f.game.cluster)
	name, err := viewerName(&gn.Spec, f.name)
	err = cmp.Or(err, network.Check())
	if err != nil {
		return nil, err
	}
	// An id of its own evicts no other viewer, unless the broker takes ids from certificates.
	options := f.mqtt
	options.ClientID = "viewer-" + rand.Text()[:12]
	if name != "" {
		options.EchoTopic = network.Identity(name).EchoTopic()
	}
	follower, err := watch.Follow(gn, network, options, only...)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if err := follower.Settle(ctx); err != nil {
		follower.Close()
		if name != "" {
			err = fmt.Errorf("as %s: %w", network.Identity(name), err)
		}
		return nil, err
	}
	return follower, nil
}

// viewerName picks among spec.clients. It is empty for a manifest without viewers, which suits a broker without access rules.
func viewerName(spec *v1alpha1.GameNetworkSpec, asked string) (string, error) {
	switch names := spec.ClientsWith(v1alpha1.RoleViewer); {
	case asked == "" && len(names) > 0:
		return names[0], nil
	case asked != "" && !slices.Contains(names, asked):
		return "", fmt.Errorf("--as %q: no entry of spec.clients has that name and the role Viewer", asked)
	}
	return asked, nil
}

// redraw shows the view on the terminal's second screen until ctx ends.
func redraw(ctx context.Context, screen *os.File, follower viewSource) error {
	const enter, leave, home, clearLine, clearRest = "\x1b[?1049h", "\x1b[?1049l", "\x1b[H", "\x1b[K", "\x1b[J"
	fmt.Fprint(screen, enter)
	defer fmt.Fprint(screen, leave)
	for {
		width, height, err := term.GetSize(int(screen.Fd()))
		if err != nil || width < 2 || height < 1 {
			width, height = 80, 24
		}
		lines := follower.View().Lines(height)
		for k := range lines {
			lines[k] = text.Clip(lines[k], width-1) + clearLine
		}
		if _, err := io.WriteString(screen, home+strings.Join(lines[:min(len(lines), height)], "\n")+clearRest); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
	}
}
