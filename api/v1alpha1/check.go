package v1alpha1

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/internal/base/text"
)

// maxErrors is where a checker stops collecting, so that one slip repeated in
// every agent costs neither time nor pages of output.
const maxErrors = 100

// checker collects the faults of one spec. Methods that return a bool report whether the field was sound.
//
// +kubebuilder:object:generate=false
type checker struct {
	spec            *GameNetworkSpec
	agents, signals index
	errs            field.ErrorList
}

func (c *checker) add(err *field.Error) {
	if len(c.errs) < maxErrors {
		c.errs = append(c.errs, err)
	}
}

func (c *checker) invalid(path *field.Path, value any, format string, args ...any) {
	c.add(field.Invalid(path, value, fmt.Sprintf(format, args...)))
}

// A bound is a condition on a number, with the words for its breach.
//
// +kubebuilder:object:generate=false
type bound struct {
	holds func(float64) bool
	must  string
}

var (
	anyNumber   = bound{holds: func(float64) bool { return true }}
	nonNegative = bound{func(v float64) bool { return v >= 0 }, "must not be negative"}
	positive    = bound{func(v float64) bool { return v > 0 }, "must be above 0"}
)

func sane(v float64) bool { return math.Abs(v) <= MaxMagnitude }

func (c *checker) number(path *field.Path, v float64, b bound) bool {
	switch {
	case !sane(v):
		// As text, because the API machinery cannot print NaN or infinity.
		c.invalid(path, fmt.Sprint(v), "must be a number between -%g and %[1]g", MaxMagnitude)
	case !b.holds(v):
		c.invalid(path, v, "%s", b.must)
	default:
		return true
	}
	return false
}

func (c *checker) optional(path *field.Path, v *float64, b bound) bool {
	return v == nil || c.number(path, *v, b)
}

// required checks a number that must be given. The owner, such as `circuit "site"`, goes into the message.
func (c *checker) required(path *field.Path, v *float64, b bound, owner string) {
	if v == nil {
		c.add(field.Required(path, owner+" must state it"))
	}
	c.optional(path, v, b)
}

func (c *checker) between(path *field.Path, v *int32, lowest, highest int32) {
	if v != nil && (*v < lowest || *v > highest) {
		c.invalid(path, *v, "must be from %d to %d", lowest, highest)
	}
}

// vector checks that there are want sound numbers; each says what they stand for.
func (c *checker) vector(path *field.Path, v []float64, want int, each string) bool {
	if !c.length(path, len(v), want, each) {
		return false
	}
	if i := slices.IndexFunc(v, func(x float64) bool { return !sane(x) }); i >= 0 {
		return c.number(path.Index(i), v[i], anyNumber)
	}
	return true
}

func (c *checker) length(path *field.Path, got, want int, each string) bool {
	if got != want {
		c.invalid(path, field.OmitValueType{}, "has length %d, but needs %d: one for each %s", got, want, each)
	}
	return got == want
}

// count checks the size of a list, whose least size is 0 or 1.
func (c *checker) count(path *field.Path, n, least, most int) bool {
	switch {
	case n < least:
		c.add(field.Required(path, "list at least one"))
	case n > most:
		c.add(field.TooMany(path, n, most))
	default:
		return true
	}
	return false
}

func (c *checker) label(path *field.Path, name string) {
	if name == "" {
		c.add(field.Required(path, ""))
	} else if len(validation.IsDNS1123Label(name)) > 0 {
		c.invalid(path, name, "must be at most 63 lower-case letters, digits and '-', and start and end with a letter or digit")
	}
}

func (c *checker) timeZone(path *field.Path, name string) bool {
	// "Local" would mean something else on every machine.
	if _, err := time.LoadLocation(name); err != nil || name == "Local" {
		c.invalid(path, name, "must be an IANA time zone, such as Europe/Berlin")
		return false
	}
	return true
}

func oneOf[T ~string](c *checker, path *field.Path, value T, allowed ...T) bool {
	if !slices.Contains(allowed, value) {
		c.add(field.NotSupported(path, string(value), allowed))
		return false
	}
	return true
}

// An index finds the entries of a named list.
//
// +kubebuilder:object:generate=false
type index struct {
	list     *field.Path
	names    []string
	position map[string]int
}

// indexNames checks that the items have distinct DNS labels as names, and indexes them.
func indexNames[T any](c *checker, path *field.Path, items []T, name func(*T) string) index {
	idx := index{list: path, position: make(map[string]int, len(items))}
	for i := range items {
		n, at := name(&items[i]), path.Index(i).Child("name")
		idx.names = append(idx.names, n)
		if _, repeated := idx.position[n]; repeated && n != "" {
			c.add(field.Duplicate(at, n))
			continue
		}
		c.label(at, n)
		idx.position[n] = i
	}
	return idx
}

// refer resolves a name to its position in an indexed list.
func (c *checker) refer(path *field.Path, name string, idx index) (int, bool) {
	if name == "" {
		c.add(field.Required(path, fmt.Sprintf("name one of %s", idx.list)))
		return 0, false
	}
	i, ok := idx.position[name]
	if !ok && len(c.errs) < maxErrors {
		c.invalid(path, name, "is not in %s%s", idx.list, text.Hint(name, idx.names))
	}
	return i, ok
}

// referOnce is refer for a list that may name each entry only once.
func (c *checker) referOnce(path *field.Path, name string, idx index, seen map[string]bool) (int, bool) {
	i, ok := c.refer(path, name, idx)
	if ok && seen[name] {
		c.add(field.Duplicate(path, name))
		return i, false
	}
	seen[name] = true
	return i, ok
}

// readers checks the names of an agent that reads something for the site, and of its standby.
func (c *checker) readers(path *field.Path, names []string) {
	if c.count(path, len(names), 0, 2) {
		seen := map[string]bool{}
		for i, name := range names {
			c.referOnce(path.Index(i), name, c.agents, seen)
		}
	}
}

// value checks a Value that may be absent.
func (c *checker) value(path *field.Path, v *Value) {
	switch {
	case v == nil:
	case v.Signal != "" && (v.Mean != nil || v.StdDev != 0):
		c.invalid(path.Child("signal"), v.Signal, "give either signal, or mean and stdDev")
	case v.Signal != "":
		c.refer(path.Child("signal"), v.Signal, c.signals)
	case v.Mean == nil:
		c.add(field.Required(path.Child("mean"), "give either mean or signal"))
	default:
		c.number(path.Child("mean"), *v.Mean, anyNumber)
		c.number(path.Child("stdDev"), v.StdDev, nonNegative)
	}
}

func named(kind, name string) string { return fmt.Sprintf("%s %q", kind, name) }

// quoteSome quotes the first few names.
func quoteSome(names []string) string {
	const shown = 5
	quoted := make([]string, min(len(names), shown))
	for i := range quoted {
		quoted[i] = fmt.Sprintf("%q", names[i])
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-shown)
	}
	return strings.Join(quoted, ", ")
}
