package cli

import (
	"io"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/config/schema"
)

func newSchema() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the manifest's JSON schema, for an editor",
		Long:    "Schema prints the JSON schema of a GameNetwork. An editor with the YAML language server uses it\nwhere a manifest starts with the line: # yaml-language-server: $schema=gamenetwork.json",
		Example: "  gamenet schema > gamenetwork.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), schema.JSON())
			return err
		},
	}
}
