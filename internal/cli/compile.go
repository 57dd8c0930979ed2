package cli

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/config"
)

func newCompile() *cobra.Command {
	var flags gameFlags
	var dir string
	version := "2"
	cmd := &cobra.Command{
		Use:   "compile -f FILE",
		Short: "Write one config for each agent, for edge-agent to run",
		Long:  "Write DIR/AGENT.json for each agent. A config holds that agent's costs and no other's.",
		Example: `  gamenet compile -f examples/river-basin.yaml --out configs
  edge-agent --config configs/p1.json --broker mqtt://localhost:1883`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			marshal := (*config.Agent).Marshal
			if version == "1" {
				marshal = (*config.Agent).MarshalVersion1
			}
			// All are made first, so that a refusal leaves no mix of old and new files.
			files := make([][]byte, len(g.configs))
			for i := range files {
				files[i], err = marshal(&g.configs[i])
				if err != nil {
					return err
				}
			}
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return err
			}
			for i, data := range files {
				if err := renameio.WriteFile(filepath.Join(dir, g.configs[i].Name+".json"), data, 0o600); err != nil {
					return err
				}
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %d configs to %s.\n", len(g.configs), dir)
			return err
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	flags.addCluster(cmd)
	cmd.Flags().StringVar(&dir, "out", "configs", "the `folder` to write to")
	addChoice(cmd, &version, "config-version", "", "the highest version that the agents read, which is 1 in release 70f1837", "1", "2")
	return cmd
}
