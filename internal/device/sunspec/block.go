package sunspec

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// block is a model's registers from its ID on, as one request read them. A scale factor
// may change at any time, so a value counts only with the one that was read beside it.
type block []uint16

func (p point) String() string { return fmt.Sprintf("%s of model %d", p.name, p.model) }

func (p point) size() int {
	if p.kind == kindUint16 || p.kind == kindInt16 {
		return 1
	}
	return 2
}

// bounds returns the least and the most that a point can hold, short of the value that means "not implemented".
func (p point) bounds() (least, most float64) {
	switch p.kind {
	case kindUint16:
		return 0, math.MaxUint16 - 1
	case kindInt16:
		return -math.MaxInt16, math.MaxInt16
	case kindUint32:
		return 0, math.MaxUint32 - 1
	case kindInt32:
		return -math.MaxInt32, math.MaxInt32
	default:
		return -math.MaxFloat32, math.MaxFloat32
	}
}

// raw returns a point without its scale factor, and false if the device does not implement it.
func (b block) raw(p point) (float64, bool) {
	if p.offset+p.size() > len(b) {
		return 0, false
	}
	var bits uint32
	for _, word := range b[p.offset:][:p.size()] {
		bits = bits<<16 | uint32(word)
	}
	var value float64
	switch p.kind {
	case kindInt16:
		value = float64(int16(bits))
	case kindInt32:
		value = float64(int32(bits))
	case kindFloat32:
		value = float64(math.Float32frombits(bits))
	default:
		value = float64(bits)
	}
	least, most := p.bounds()
	return value, value >= least && value <= most
}

// step returns what one count of a point is worth.
func (b block) step(p point) (float64, bool) {
	if p.scaleFactor == 0 {
		return 1, true
	}
	exponent, ok := b.raw(point{offset: p.scaleFactor, kind: kindInt16})
	return math.Pow10(int(exponent)), ok && math.Abs(exponent) <= 10
}

// value returns a point with its scale factor applied, and false unless the device implements both.
func (b block) value(p point) (float64, bool) {
	raw, hasRaw := b.raw(p)
	step, hasStep := b.step(p)
	if !hasRaw || !hasStep {
		return 0, false
	}
	return raw * step, true
}

func (b block) has(p point) bool {
	_, ok := b.value(p)
	return ok
}

func (b block) text(offset int) string {
	var text []byte
	for _, word := range b[min(offset, len(b)):min(offset+textLength, len(b))] {
		text = binary.BigEndian.AppendUint16(text, word)
	}
	name, _, _ := strings.Cut(string(text), "\x00")
	return strings.TrimSpace(name)
}

// setting is a count to write to a point.
type setting struct {
	point
	raw float64
}

// set rounds towards 0, so that no device is told more than was meant.
func (b block) set(p point, value float64) setting {
	step, _ := b.step(p)
	least, most := p.bounds()
	counts := value / step
	return setting{p, min(max(math.Trunc(counts+math.Copysign(1e-6, counts)), least), most)}
}

// holds reports whether a point is within some counts of a setting.
func (b block) holds(s setting, counts float64) bool {
	raw, ok := b.raw(s.point)
	return ok && math.Abs(raw-s.raw) <= counts
}

func (s setting) words() []uint16 {
	bits := uint32(int64(s.raw))
	return []uint16{uint16(bits >> 16), uint16(bits)}[2-s.size():]
}
