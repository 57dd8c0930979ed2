// Command mosquitto-supervisor is the first process of the chart's broker container.
//
//	mosquitto-supervisor install PATH             copy this program to where Mosquitto's image can run it
//	mosquitto-supervisor run PROGRAM FROM TO      run Mosquitto on copies of the files in FROM
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"gamenet.dev/gamenet/internal/mqtt/supervisor"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "mosquitto-supervisor:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	switch {
	case len(args) == 2 && args[0] == "install":
		return install(args[1])
	case len(args) == 4 && args[0] == "run":
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		return supervisor.Run(ctx, supervisor.Options{
			Program: args[1], From: args[2], To: args[3],
			Interval: time.Second, Output: os.Stderr, Logger: slog.Default(),
		})
	default:
		return errors.New("usage: install PATH, or run PROGRAM FROM TO")
	}
}

func install(path string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	return os.WriteFile(path, program, 0o755)
}
