package cli

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/link"
)

// runServer is the server that `run --serve` includes. Without that flag it does nothing.
type runServer struct {
	flags   serverFlags
	running *server.Server
}

func (s *runServer) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.flags.Listen, "serve", "", "also keep a live site's records in --state-dir, and serve its pages on this `port` of loopback, or at HOST:PORT")
	s.flags.add(cmd)
}

func (s *runServer) wanted() bool { return s.flags.Listen != "" }

func (s *runServer) start(cmd *cobra.Command, stateDir string, log *slog.Logger) (err error) {
	if !s.wanted() {
		return nil
	}
	if stateDir == "" {
		return errors.New("--serve needs --state-dir, for the records")
	}
	s.flags.DataDir = stateDir
	s.running, err = s.flags.start(cmd, log)
	return err
}

// follow gives the server the game that the agents run.
func (s *runServer) follow(ctx context.Context, g *game, broker mqtt.Options) error {
	if s.running == nil {
		return nil
	}
	return s.running.Follow(ctx, link.Site{Network: g.Network, Cluster: g.configs[0].Network.Cluster, MQTT: broker})
}

func (s *runServer) close() {
	if s.running == nil {
		return
	}
	if err := s.running.Close(); err != nil {
		s.flags.Logger.Error("the database did not close", "error", err)
	}
}
