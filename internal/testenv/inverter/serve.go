package inverter

import (
	"sync"
	"testing"

	"github.com/simonvetter/modbus"
)

// Serve answers as unit 1 at an address, until the test ends or stop is called.
func (d *Inverter) Serve(tb testing.TB, address string) (stop func()) {
	tb.Helper()
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + address}, handler{d})
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	stop = sync.OnceFunc(func() { _ = server.Stop() })
	tb.Cleanup(stop)
	return stop
}

type handler struct{ inverter *Inverter }

func (h handler) HandleHoldingRegisters(q *modbus.HoldingRegistersRequest) (words []uint16, err error) {
	switch {
	case q.UnitId != 1:
		return nil, modbus.ErrGWTargetFailedToRespond
	case q.IsWrite:
		err = h.inverter.Write(q.Addr, q.Args)
	default:
		words, err = h.inverter.Read(q.Addr, int(q.Quantity))
	}
	if err != nil {
		return nil, modbus.ErrIllegalDataAddress
	}
	return words, nil
}

func (handler) HandleCoils(*modbus.CoilsRequest) ([]bool, error) {
	return nil, modbus.ErrIllegalFunction
}

func (handler) HandleDiscreteInputs(*modbus.DiscreteInputsRequest) ([]bool, error) {
	return nil, modbus.ErrIllegalFunction
}

func (handler) HandleInputRegisters(*modbus.InputRegistersRequest) ([]uint16, error) {
	return nil, modbus.ErrIllegalFunction
}
