package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/demo"
)

func newDemo() *cobra.Command {
	options := server.Options{Currency: "EUR"}
	var duration time.Duration
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Run a made-up site with a month of records, and print the addresses of its pages",
		Long:    "The agents, the broker and the server are the real ones. The chargers, the people and the past are made up, and nothing is kept.",
		Example: "  gamenet demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			if duration > 0 {
				defer time.AfterFunc(duration, cancel).Stop()
			}
			return demo.Run(ctx, options, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&options.Listen, "listen", "0", "the `port` on loopback, where 0 is any that is free, or HOST:PORT")
	cmd.Flags().DurationVar(&duration, "for", 0, "stop after this long (default: at Ctrl-C)")
	addFrontFlags(cmd, &options)
	return cmd
}
