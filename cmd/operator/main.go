// Command operator runs each GameNetwork in a cluster as one pod per agent.
package main

import (
	"flag"
	"fmt"
	"log/slog"
	"os"
	_ "time/tzdata" // Sites name their zones.

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"gamenet.dev/gamenet/internal/base/version"
	"gamenet.dev/gamenet/internal/kube/operator"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "operator:", err)
		os.Exit(1)
	}
}

func run() error {
	var options operator.Options
	var level slog.Level
	path := flag.String("settings", "/etc/gamenet/settings.yaml", "the `file` of settings that the chart renders")
	showVersion := flag.Bool("version", false, "print the version")
	flag.StringVar(&options.MetricsAddress, "metrics", ":8080", "`address` of /metrics, or 0 for none")
	flag.StringVar(&options.ProbesAddress, "probes", ":8081", "`address` of /healthz and /readyz, or 0 for none")
	flag.StringVar(&options.WebhookAddress, "webhook", ":9443", "`address` of the admission webhook, if the settings ask for it")
	flag.TextVar(&level, "log-level", slog.LevelInfo, "debug, info, warn or error")
	flag.Parse()
	if *showVersion {
		fmt.Println("operator version", version.String())
		return nil
	}
	options.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	log.SetLogger(logr.FromSlogHandler(options.Logger.Handler()))
	klog.SetSlogLogger(options.Logger)

	data, err := os.ReadFile(*path)
	if err != nil {
		return err
	}
	options.Settings, err = settings.Parse(data)
	if err != nil {
		return fmt.Errorf("%s: %w", *path, err)
	}
	cluster, err := config.GetConfig()
	if err != nil {
		return err
	}
	return operator.Run(signals.SetupSignalHandler(), cluster, options)
}
