// Package modbus reads meters and contacts, and drives SunSpec inverters, over Modbus TCP.
package modbus

import (
	"context"
	"fmt"
	"io"
	"log"
	"log/slog"
	"time"

	"github.com/simonvetter/modbus"
)

const (
	pollInterval = time.Second
	replyTimeout = 2 * time.Second
)

// poller keeps a connection to one device.
type poller struct {
	// what is the kind of device, for messages.
	what    string
	address string
	unitID  uint8
	log     *slog.Logger
}

// run calls read every pollInterval until ctx ends.
func (p poller) run(ctx context.Context, read func(*modbus.ModbusClient) error) error {
	client, err := modbus.NewClient(&modbus.ClientConfiguration{URL: "tcp://" + p.address, Timeout: replyTimeout, Logger: log.New(io.Discard, "", 0)})
	if err == nil {
		err = client.SetUnitId(p.unitID)
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", p.what, p.address, err)
	}
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	wait := func() bool {
		select {
		case <-tick.C:
		case <-ctx.Done():
		}
		return ctx.Err() == nil
	}
	failing := false
	readUntilFailure := func() error {
		if err := client.Open(); err != nil {
			return err
		}
		defer client.Close()
		for {
			if err := read(client); err != nil {
				return err
			}
			failing = false
			if !wait() {
				return nil
			}
		}
	}
	for {
		// Any failure opens a new connection, so that a late answer is never taken for the next one.
		if err := readUntilFailure(); err != nil && !failing {
			failing = true
			p.log.Warn("cannot read the "+p.what+"; retrying", p.what, p.address, "error", err)
		}
		if !wait() {
			return nil
		}
	}
}
