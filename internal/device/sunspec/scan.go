package sunspec

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Registers are a device's holding registers.
type Registers interface {
	Read(address uint16, count int) ([]uint16, error)
	Write(address uint16, words []uint16) error
}

// ErrRefused is wrapped by the error of a request that the device answered with an exception.
var ErrRefused = errors.New("the device refuses the request")

const (
	// maxRead is the most registers that one Modbus request can read. No point that is used lies beyond it.
	maxRead   = 125
	maxModels = 200
	endModel  = 0xffff
)

// marker is "SunS".
var marker = []uint16{0x5375, 0x6e53}

// place is where a model lies, with its ID and length registers.
type place struct {
	id            uint16
	address, size int
}

// findModels walks the device's list of models.
func findModels(r Registers) ([]place, error) {
	address, err := findStart(r)
	if err != nil {
		return nil, err
	}
	var models []place
	for len(models) < maxModels && address+2 <= math.MaxUint16 {
		header, err := r.Read(uint16(address), 2)
		switch {
		case errors.Is(err, ErrRefused) && len(models) > 0: // Some devices have no end model.
			return models, nil
		case err != nil:
			return nil, err
		case header[0] == endModel || header[0] == 0:
			return models, nil
		}
		models = append(models, place{header[0], address, 2 + int(header[1])})
		address += 2 + int(header[1])
	}
	return nil, errors.New("its list of SunSpec models has no end")
}

func findStart(r Registers) (int, error) {
	for _, base := range []uint16{40000, 50000, 0} {
		words, err := r.Read(base, len(marker))
		if err != nil && !errors.Is(err, ErrRefused) {
			return 0, err
		}
		if slices.Equal(words, marker) {
			return int(base) + len(marker), nil
		}
	}
	return 0, errors.New("it has no SunSpec marker at register 40000, 50000 or 0: check the unit id, and that SunSpec is switched on")
}

// reader reads each model at most once. After a failure it reads nothing more, and every point is absent.
type reader struct {
	registers Registers
	models    []place
	blocks    map[uint16]block
	err       error
}

func (r *reader) find(id uint16) (place, bool) {
	i := slices.IndexFunc(r.models, func(m place) bool { return m.id == id })
	if i < 0 {
		return place{}, false
	}
	return r.models[i], true
}

// block is empty for a model that the device lacks.
func (r *reader) block(id uint16) block {
	m, found := r.find(id)
	if b, read := r.blocks[id]; read || !found || r.err != nil {
		return b
	}
	words, err := r.registers.Read(uint16(m.address), min(m.size, maxRead))
	switch {
	case err != nil:
		r.err = fmt.Errorf("model %d: %w", id, err)
	case words[0] != id:
		r.err = fmt.Errorf("model %d has moved", id)
	default:
		r.blocks[id] = words
	}
	return r.blocks[id]
}

func (r *reader) value(p point) (float64, bool) { return r.block(p.model).value(p) }

// firstPositive returns the first of some points that is above 0, or else 0.
func (r *reader) firstPositive(points []point) float64 {
	for _, p := range points {
		if value, _ := r.value(p); value > 0 {
			return value
		}
	}
	return 0
}
