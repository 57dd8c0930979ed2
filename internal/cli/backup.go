package cli

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/kube/backup"
)

// releaseFlags choose an installation of the chart.
type releaseFlags struct {
	kubeFlags
	release string
}

func (f *releaseFlags) add(cmd *cobra.Command) {
	f.kubeFlags.add(cmd)
	cmd.Flag("namespace").Usage = "the `namespace` of the chart's release"
	cmd.Flags().StringVar(&f.release, "release", "", "the release's `name`, if the namespace has several")
}

func (f *releaseFlags) cluster(cmd *cobra.Command) (*backup.Cluster, error) {
	k, err := f.connect()
	if err != nil {
		return nil, err
	}
	return &backup.Cluster{Config: k.config, Client: k.client, Namespace: k.namespace, Release: f.release, Log: cmd.OutOrStdout()}, nil
}

func newBackup() *cobra.Command {
	var flags releaseFlags
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy a cluster's CA, networks, keys, agents' state and server's records into a file",
		Long: "The site goes on meanwhile. If a pod cannot be reached, the file is written without its part, and the command fails.\n" +
			"The file holds private keys and is not encrypted.",
		Example: "  gamenet backup monday.zip -n gamenet-system",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cluster, err := flags.cluster(cmd)
			if err != nil {
				return err
			}
			if _, err := os.Lstat(args[0]); err == nil {
				return fmt.Errorf("%s exists, and may be a better backup than this one; give a new name", args[0])
			}
			file, err := renameio.NewPendingFile(args[0], renameio.WithTempDir(filepath.Dir(args[0])), renameio.WithStaticPermissions(0o600))
			if err != nil {
				return err
			}
			defer func() { _ = file.Cleanup() }() // It does nothing once the file has its name.
			gaps, err := cluster.Take(cmd.Context(), file)
			if err != nil {
				return err
			}
			if err := file.CloseAtomicallyReplace(); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s, which holds private keys.\n", args[0])
			if len(gaps) > 0 {
				return fmt.Errorf("the backup lacks\n  %s", strings.Join(gaps, "\n  "))
			}
			return nil
		},
	}
	flags.add(cmd)
	return cmd
}

func newRestore() *cobra.Command {
	var flags releaseFlags
	var patience time.Duration
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Put a backup into a rebuilt cluster",
		Long: "Install the chart first, with the values that it had, and apply no network. External agents then connect with the bundles\n" +
			"that they have. No network, state or records in the cluster are replaced, so it can be run again after a failure.",
		Example: "  gamenet restore monday.zip",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			archive, err := zip.OpenReader(args[0])
			if err != nil {
				return fmt.Errorf("%s is no backup: %w", args[0], err)
			}
			defer archive.Close()
			cluster, err := flags.cluster(cmd)
			if err != nil {
				return err
			}
			// Without the flag, the namespace is the backup's and not the kubeconfig's.
			cluster.Namespace = flags.overrides.Context.Namespace
			return cluster.Restore(cmd.Context(), &archive.Reader, patience)
		},
	}
	flags.add(cmd)
	cmd.Flags().DurationVar(&patience, "wait", 5*time.Minute, "how long to wait for the operator, the server, and a network's pods")
	return cmd
}
