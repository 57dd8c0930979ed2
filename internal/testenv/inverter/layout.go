package inverter

import (
	_ "embed"
	"math"
	"strconv"
	"strings"
)

//go:embed models.txt
var published string

// point is a point of a model, at its place in a device.
type point struct {
	// name and scaleFactor are like 103.W.
	name, kind, scaleFactor string
	writable                bool
	address                 int
}

// pointsOf lays a model out after its two header registers at address, and returns where it ends.
func pointsOf(model string, address int) (points []point, end int) {
	_, text, found := strings.Cut(published, "\n\n"+model+" ")
	if !found {
		panic("models.txt has no model " + model)
	}
	text, _, _ = strings.Cut(text, "\n\n")
	end = address + 2
	for field := range strings.FieldsSeq(text) {
		field, writable := strings.CutPrefix(field, "*")
		parts := strings.Split(field, ":")
		p := point{name: model + "." + parts[0], kind: parts[1], writable: writable, address: end}
		if len(parts) > 2 {
			p.scaleFactor = model + "." + parts[2]
		}
		points, end = append(points, p), end+p.size()
	}
	return points, end
}

func (p point) size() int {
	if length, isText := strings.CutPrefix(p.kind, "string"); isText {
		n, _ := strconv.Atoi(length)
		return n
	}
	switch {
	case strings.HasSuffix(p.kind, "64"):
		return 4
	case strings.HasSuffix(p.kind, "32"):
		return 2
	}
	return 1
}

func (p point) signed() bool {
	return strings.HasPrefix(p.kind, "int") || p.kind == "sunssf" || p.kind == "pad"
}

// notImplemented returns the bits by which a device says that it lacks the point.
func (p point) notImplemented() uint64 {
	switch {
	case strings.HasPrefix(p.kind, "string"), strings.HasPrefix(p.kind, "acc"):
		return 0
	case p.kind == "float32":
		return 0x7fc0_0000
	case p.signed():
		return 1 << (16*p.size() - 1)
	}
	return math.MaxUint64
}

func (p point) encode(count float64) uint64 {
	if p.kind == "float32" {
		return uint64(math.Float32bits(float32(count)))
	}
	return uint64(int64(math.Round(count)))
}

func (p point) decode(words []uint16) float64 {
	var bits uint64
	for _, word := range words {
		bits = bits<<16 | uint64(word)
	}
	if unused := 64 - 16*len(words); p.signed() {
		return float64(int64(bits<<unused) >> unused)
	}
	return float64(bits)
}
