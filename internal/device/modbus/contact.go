package modbus

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/simonvetter/modbus"

	"gamenet.dev/gamenet/internal/config"
)

// Contact is a device.Contact.
type Contact struct {
	Config config.ModbusContact
	Logger *slog.Logger
}

// Run implements device.Contact.
func (c Contact) Run(ctx context.Context, report func(closed bool)) error {
	p := poller{what: "contact", address: c.Config.Address, unitID: c.Config.UnitID, log: c.Logger}
	return p.run(ctx, func(client *modbus.ModbusClient) error {
		closed, err := c.read(client)
		if err != nil {
			return fmt.Errorf("%s %d: %w", c.Config.Table, c.Config.Input, err)
		}
		report(closed)
		return nil
	})
}

func (c Contact) read(client *modbus.ModbusClient) (closed bool, err error) {
	var value uint16
	switch c.Config.Table {
	case config.ModbusDiscreteInputs:
		return client.ReadDiscreteInput(c.Config.Input)
	case config.ModbusCoils:
		return client.ReadCoil(c.Config.Input)
	case config.ModbusInputRegisters:
		value, err = client.ReadRegister(c.Config.Input, modbus.INPUT_REGISTER)
	case config.ModbusHoldingRegisters:
		value, err = client.ReadRegister(c.Config.Input, modbus.HOLDING_REGISTER)
	default:
		return false, fmt.Errorf("the table %q is unknown", c.Config.Table)
	}
	if err == nil && value > 1 {
		err = fmt.Errorf("it holds %d, and not 0 or 1", value)
	}
	return value == 1, err
}
