package cli

import (
	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/kube/render"
)

func newRender() *cobra.Command {
	var flags gameFlags
	cmd := &cobra.Command{
		Use:   "render -f FILE",
		Short: "Turn a manifest with local data files into objects for a cluster",
		Long: "Print the GameNetwork with each signal's file moved into ConfigMaps, compressed and split to fit the API server.\n" +
			"The same input gives the same output, which `gamenet solve` reads too.",
		Example: `  gamenet render -f site.yaml | kubectl apply -f -`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			doc, err := flags.read(cmd)
			if err != nil {
				return err
			}
			rendered, errs := render.Document(doc)
			if len(errs) > 0 {
				return doc.Explain(errs)
			}
			if rendered.NeedsServerSide {
				cmd.PrintErrln("An object is too large for a plain `kubectl apply`: add --server-side.")
			}
			_, err = cmd.OutOrStdout().Write(rendered.YAML)
			return err
		},
	}
	flags.addFile(cmd)
	return cmd
}
