package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/link"
)

// serverFlags are those that `serve` and `run --serve` share.
type serverFlags struct{ server.Options }

func (f *serverFlags) add(cmd *cobra.Command) {
	addFrontFlags(cmd, &f.Options)
	cmd.Flags().StringVar(&f.Currency, "currency", "EUR", "the three-letter `code` of the prices' currency")
	cmd.Flags().IntVar(&f.KeepDays, "keep-days", 0, "delete records after so many `days` (default: never)")
}

func addFrontFlags(cmd *cobra.Command, o *server.Options) {
	flags := cmd.Flags()
	flags.StringVar(&o.Front.URL, "url", "", "the `address` at which phones reach the pages, for QR codes and links (default: the browser's)")
	flags.StringVar(&o.CertFile, "tls-cert", "", "PEM `file` of the pages' certificate")
	flags.StringVar(&o.KeyFile, "tls-key", "", "PEM `file` of its key")
	flags.BoolVar(&o.Front.BehindProxy, "behind-proxy", false, "the pages are reached only through a proxy, which ends TLS and sets X-Forwarded-For")
}

var currencyCode = regexp.MustCompile(`^[A-Z]{3}$`)

// start starts a server, and says where it is.
func (f *serverFlags) start(cmd *cobra.Command, log *slog.Logger) (*server.Server, error) {
	switch {
	case !currencyCode.MatchString(f.Currency):
		return nil, fmt.Errorf("--currency %q is not a code such as EUR or CHF", f.Currency)
	case f.KeepDays < 0:
		return nil, fmt.Errorf("--keep-days is %d, and must not be negative", f.KeepDays)
	}
	f.Logger = log
	s, err := server.Start(cmd.Context(), f.Options)
	if err != nil {
		return nil, err
	}
	switch logins, err := s.Store.Logins(cmd.Context()); {
	case err != nil:
		return nil, errors.Join(err, s.Close())
	case len(logins) == 0:
		cmd.PrintErrln("There is no login yet. Make the first at", s.WelcomeURL())
	default:
		cmd.PrintErrln("The owner's page is at", s.URL())
	}
	return s, nil
}

// addServerClient gives a live site that names no server one, for `run --serve`.
func addServerClient(gn *v1alpha1.GameNetwork) error {
	const name = "server"
	spec := &gn.Spec
	switch {
	case !isLiveSite(gn):
		return fmt.Errorf("--serve: %w", errNotLive)
	case len(spec.ClientsWith(v1alpha1.RoleServer)) > 0:
		return nil
	case slices.ContainsFunc(spec.Clients, func(c v1alpha1.Client) bool { return c.Name == name }) || checkAgent(gn, name) == nil:
		return fmt.Errorf("--serve: the name %q is in use, so give one of spec.clients the role Server", name)
	}
	spec.Clients = append(spec.Clients, v1alpha1.Client{Name: name, Roles: []v1alpha1.Role{v1alpha1.RoleServer}})
	return nil
}

func newServe() *cobra.Command {
	var flags serverFlags
	var files, networks []string
	var cluster string
	var broker mqtt.Options
	var kube kubeFlags
	cmd := &cobra.Command{
		Use:   "serve -f FILE --broker URL --data-dir FOLDER",
		Short: "Keep live sites' records, and serve their drivers' pages, owner's pages and API",
		Long: "It speaks as the entry of spec.clients that has the role Server, and follows edits of the manifests.\n" +
			"It takes no part in control. `gamenet run --serve` runs it with the agents.",
		Example: `  gamenet serve -f site.yaml --broker mqtt://localhost --data-dir records
  gamenet serve -f a.yaml -f b.yaml --broker mqtt://localhost --data-dir records --listen :443 --tls-cert tls.crt --tls-key tls.key`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			sources, err := openSiteFiles(cmd, files, cluster, broker)
			if err != nil {
				return err
			}
			inCluster, cleanUp, err := openClusterSites(&kube, networks, broker)
			if err != nil {
				return err
			}
			defer cleanUp()
			s, err := flags.start(cmd, log)
			if err != nil {
				return err
			}
			var following sync.WaitGroup
			for _, source := range append(sources, inCluster...) {
				following.Go(func() { followSite(cmd.Context(), s, source, log) })
			}
			<-cmd.Context().Done()
			following.Wait()
			return s.Close()
		},
	}
	cmd.Flags().StringArrayVarP(&files, "file", "f", nil, "a live site's manifest; repeat it for each")
	cmd.Flags().StringVar(&cluster, "cluster", "", "the `name` in front of those sites' identities, where a broker is shared")
	cmd.Flags().StringArrayVar(&networks, "network", nil, "`[NAMESPACE/]NAME` of a GameNetwork in a cluster, which has the server's credentials too; repeat it for each")
	cmd.Flags().StringVar(&flags.Listen, "listen", "8080", "the `port` on loopback, or HOST:PORT")
	addDataDir(cmd, &flags.DataDir)
	flags.add(cmd)
	kube.add(cmd)
	broker.BindFlags(cmd.Flags())
	cobra.CheckErr(cmd.MarkFlagRequired("broker"))
	cmd.MarkFlagsOneRequired("file", "network")
	cmd.AddCommand(newServeBackup(), newServeLogin(), newServeRestore())
	return cmd
}

func addDataDir(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "data-dir", "", "`folder` of the server's database")
	cobra.CheckErr(cmd.MarkFlagRequired("data-dir"))
}

// siteSource is where the server finds one site.
type siteSource struct {
	name string
	read func(context.Context) (link.Site, error)
	// changes signals, until its context ends, whenever the site may have changed.
	changes func(context.Context) <-chan struct{}
}

// openSiteFiles fails on a manifest that cannot be served now. Later, a bad edit only leaves its site as it was.
func openSiteFiles(cmd *cobra.Command, files []string, cluster string, broker mqtt.Options) (sources []siteSource, err error) {
	fileOf := map[string]string{}
	for _, file := range files {
		flags := &gameFlags{file: file}
		changes := newGameSource(flags).edits
		doc, err := flags.read(cmd)
		if err != nil {
			return nil, err
		}
		first := link.Site{Network: doc.Network, Cluster: cluster, MQTT: broker}
		if err := first.Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		if other, taken := fileOf[doc.Network.Name]; taken {
			return nil, fmt.Errorf("%s and %s both have the name %s, by which records are kept", other, file, doc.Network.Name)
		}
		fileOf[doc.Network.Name] = file
		unread := true
		sources = append(sources, siteSource{name: file, changes: changes, read: func(context.Context) (link.Site, error) {
			if unread {
				unread = false
				return first, nil
			}
			doc, err := flags.read(cmd)
			if err != nil {
				return link.Site{}, err
			}
			if doc.Network.Name != first.Network.Name {
				return link.Site{}, fmt.Errorf("metadata.name: cannot change from %q while the server runs", first.Network.Name)
			}
			return link.Site{Network: doc.Network, Cluster: cluster, MQTT: broker}, nil
		}})
	}
	return sources, nil
}

// followSite keeps the server on a source's latest site that it can serve.
func followSite(ctx context.Context, s *server.Server, source siteSource, log *slog.Logger) {
	var logged string
	for changes := source.changes(ctx); ; {
		site, err := source.read(ctx)
		if err == nil {
			err = s.Follow(ctx, site)
		}
		switch {
		case err == nil:
			logged = ""
		case err.Error() != logged && ctx.Err() == nil:
			logged = err.Error()
			log.Error("cannot take this site as it is now", "site", source.name, "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-changes:
		}
	}
}
