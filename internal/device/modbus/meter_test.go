package modbus

import (
	"bytes"
	"encoding/binary"
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/measure"
)

func read[T int16 | uint16 | int32 | uint32 | float32](data []byte) float64 {
	var value T
	_ = binary.Read(bytes.NewReader(data), binary.BigEndian, &value) // Four bytes hold any of them.
	return float64(value)
}

// FuzzDecode compares each type of register with encoding/binary, in both word orders.
func FuzzDecode(f *testing.F) {
	for _, seed := range []uint32{0, 0x4366_8000, 0xffff_f3e4, 0x7fc0_0000, 0xff80_0000, 0x8000_0000, 0x7fff_ffff, 0xffff_ffff} {
		f.Add(uint16(seed>>16), uint16(seed))
	}
	f.Fuzz(func(t *testing.T, high, low uint16) {
		data := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, high), low)
		for kind, c := range map[config.RegisterType]struct {
			value, least, most float64 // A value counts strictly between the two.
			wide               bool
		}{
			config.RegisterInt16:   {read[int16](data), math.MinInt16, math.MaxInt16, false},
			config.RegisterUint16:  {read[uint16](data), -1, math.MaxUint16, false},
			config.RegisterInt32:   {read[int32](data), math.MinInt32, math.MaxInt32, true},
			config.RegisterUint32:  {read[uint32](data), -1, math.MaxUint32, true},
			config.RegisterFloat32: {read[float32](data), math.Inf(-1), math.Inf(1), true},
		} {
			const scale = 1e-40 // So that no finite value is absurd.
			for _, lowWordFirst := range []bool{false, true} {
				first, second := high, low
				if lowWordFirst && c.wide {
					first, second = low, high
				}
				q := config.Quantities[config.Register]{PowerKW: &config.Register{Type: kind, Scale: scale}}
				r, err := measure.Of(q, time.Time{}, func(r config.Register) (float64, error) { return decode(r, first, second, lowWordFirst) })
				if counts := c.least < c.value && c.value < c.most; counts != (err == nil) || counts && *r.PowerKW != c.value*scale {
					t.Errorf("%x as %s (low word first: %v) gives %+v and %v, want %g", data, kind, lowWordFirst, r, err, c.value)
				}
			}
		}
	})
}
