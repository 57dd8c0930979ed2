// Package demo is a made-up site to try the server on: real agents on a real broker, with
// simulated chargers, invented people and a month of invented records.
package demo

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
)

//go:embed site.yaml
var siteYAML []byte

// Run runs the demo until ctx ends, and tells out where its pages are. It keeps nothing.
func Run(ctx context.Context, options server.Options, out io.Writer) error {
	doc, err := manifest.Read(bytes.NewReader(siteYAML), "the demo's site", ".")
	if err != nil {
		return err
	}
	configs, errs := compile.Network(doc.Network, compile.Options{Signals: signals.Loader{}})
	if err := doc.Explain(errs); err != nil {
		return err
	}
	options.Demo = true
	options.DataDir, err = os.MkdirTemp("", "gamenet-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(options.DataDir)
	broker, err := embedded.Start()
	if err != nil {
		return err
	}
	defer broker.Close()
	front, err := server.Start(ctx, options)
	if err != nil {
		return err
	}
	defer front.Close()

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	site := link.Site{Network: doc.Network, MQTT: mqtt.Options{Brokers: []string{broker.URL()}}}
	agents, ctx := errgroup.WithContext(ctx)
	for i := range configs {
		agents.Go(func() error {
			return agent.Run(ctx, agent.Options{
				MQTT: site.MQTT, Configs: agent.Only(configs[i]),
				NewSimulated: func(cfg *config.Site) device.Charger { return newCharger(cfg.Seat.Outlet(), &residents[i]) },
			})
		})
	}
	if err := announce(ctx, front, site, out); err != nil && ctx.Err() == nil {
		stop()
		return errors.Join(err, agents.Wait())
	}
	return agents.Wait()
}

func announce(ctx context.Context, front *server.Server, site link.Site, out io.Writer) error {
	// Nobody needs the password, since the welcome address logs in.
	if err := errors.Join(front.Store.SetLogin(ctx, "demo", auth.NoPassword), front.Follow(ctx, site)); err != nil {
		return err
	}
	zone := compile.Horizon(site.Network.Spec.Charging).Zone
	if err := invent(ctx, front.Store, site.Network, time.Now().In(zone)); err != nil {
		return err
	}
	bays, err := front.Store.Bays(ctx, site.Network.Name)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "A made-up site is running. Ctrl-C ends it.\n\n  Owner's page:   %s\n  Driver's page:  %s/b/%s\n\n", front.WelcomeURL(), front.URL(), bays[0].Code)
	return err
}
