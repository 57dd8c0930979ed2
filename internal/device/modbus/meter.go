package modbus

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/simonvetter/modbus"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
)

// Meter is a device.Meter.
type Meter struct {
	Config config.ModbusMeter
	Logger *slog.Logger
}

// Run implements device.Meter.
func (m Meter) Run(ctx context.Context, report func(device.Reading)) error {
	table := modbus.INPUT_REGISTER
	if m.Config.Holding {
		table = modbus.HOLDING_REGISTER
	}
	spans := spansOf(m.Config.Quantities)
	p := poller{what: "meter", address: m.Config.Address, unitID: m.Config.UnitID, log: m.Logger}
	return p.run(ctx, func(client *modbus.ModbusClient) error {
		began, words := time.Now(), map[int]uint16{}
		for _, s := range spans {
			values, err := client.ReadRegisters(uint16(s.first), uint16(s.end-s.first), table)
			if err != nil {
				return fmt.Errorf("register %d: %w", s.first, err)
			}
			for i, value := range values {
				words[s.first+i] = value
			}
		}
		r, err := measure.Of(m.Config.Quantities, began, func(r config.Register) (float64, error) {
			return decode(r, words[int(r.Address)], words[int(r.Address)+1], m.Config.LowWordFirst)
		})
		if err == nil {
			report(r)
		}
		return err
	})
}

// span is the registers from first up to end.
type span struct{ first, end int }

// spansOf joins only registers that touch: many meters refuse a read that covers an unused one.
func spansOf(q config.Quantities[config.Register]) []span {
	registers := slices.Concat(q.CurrentA, q.PhasePowerKW)
	if q.PowerKW != nil {
		registers = append(registers, *q.PowerKW)
	}
	slices.SortFunc(registers, func(a, b config.Register) int { return int(a.Address) - int(b.Address) })
	var spans []span
	for _, r := range registers {
		s := span{int(r.Address), int(r.Address) + 2}
		if r.Type == config.RegisterInt16 || r.Type == config.RegisterUint16 {
			s.end--
		}
		if last := len(spans) - 1; last >= 0 && s.first <= spans[last].end {
			spans[last].end = max(spans[last].end, s.end)
		} else {
			spans = append(spans, s)
		}
	}
	return spans
}

// decode refuses the extreme value of each integer type, by which meters say that they have none.
func decode(r config.Register, first, second uint16, lowWordFirst bool) (float64, error) {
	both := uint32(first)<<16 | uint32(second)
	if lowWordFirst {
		both = uint32(second)<<16 | uint32(first)
	}
	var value float64
	var missing bool
	switch r.Type {
	case config.RegisterFloat32:
		value = float64(math.Float32frombits(both))
	case config.RegisterInt16:
		value, missing = float64(int16(first)), first == 1<<15 || first == math.MaxInt16
	case config.RegisterUint16:
		value, missing = float64(first), first == math.MaxUint16
	case config.RegisterInt32:
		value, missing = float64(int32(both)), both == 1<<31 || both == math.MaxInt32
	case config.RegisterUint32:
		value, missing = float64(both), both == math.MaxUint32
	default:
		return 0, fmt.Errorf("register %d has the unknown type %q", r.Address, r.Type)
	}
	if missing {
		return 0, fmt.Errorf("register %d holds %.0f, which means no value", r.Address, value)
	}
	return value * r.Scale, nil
}
