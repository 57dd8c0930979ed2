package manifest

import (
	"encoding/base64"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
)

var (
	leadingZero = regexp.MustCompile(`^[-+]?0[0-9_]+$`)
	// boundPath matches the only numbers that may be infinite.
	boundPath    = regexp.MustCompile(`^spec\.agents\[\d+\]\.(player|participant)\.(lower|upper)\[\d+\]$`)
	decimalComma = regexp.MustCompile(`^[-+]?[0-9.]+,[0-9]+$`)
)

func (d *decoder) scalar(node *yaml.Node, path *field.Path, v reflect.Value) {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(d.text(node, path))
	case v.Kind() == reflect.Bool:
		// Like kubectl, this takes yes and no too.
		if node.Kind != yaml.ScalarNode || isNull(node) || node.Decode(v.Addr().Interface()) != nil {
			d.fail(node, path, "must be true or false, not %s", describe(node))
		}
	case v.CanFloat():
		v.SetFloat(d.number(node, path))
	case v.CanInt():
		d.integer(node, path, v)
	default:
		d.fail(node, path, "cannot be set in a file")
	}
}

func (d *decoder) text(node *yaml.Node, path *field.Path) string {
	switch tag := node.ShortTag(); {
	case node.Kind != yaml.ScalarNode || tag == tagNull:
		d.fail(node, path, "must be text, not %s", describe(node))
	case tag == tagInt || tag == tagFloat || tag == tagBool:
		d.fail(node, path, "must be text; put %s in quotes", describe(node))
	}
	return node.Value
}

func (d *decoder) number(node *yaml.Node, path *field.Path) float64 {
	tag, hint := node.ShortTag(), ""
	value, err := strconv.ParseFloat(node.Value, 64)
	switch {
	case node.Kind != yaml.ScalarNode:
	case leadingZero.MatchString(node.Value):
		hint = "; drop the leading zero, which YAML reads as octal"
	case tag == tagInt || tag == tagFloat:
		// The slower path knows 1_000 and 0x10.
		if (err == nil || node.Decode(&value) == nil) && !math.IsNaN(value) && !math.IsInf(value, 0) {
			return value
		}
		if math.IsInf(value, 0) && boundPath.MatchString(path.String()) {
			return math.Copysign(v1alpha1.Unbounded, value)
		}
	case decimalComma.MatchString(node.Value):
		hint = "; write a decimal point, and no thousands separator"
	case err == nil && node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		hint = "; drop the quotes"
	}
	d.fail(node, path, "must be a number, not %s%s", describe(node), hint)
	return 0
}

func (d *decoder) integer(node *yaml.Node, path *field.Path, v reflect.Value) {
	number := d.number(node, path)
	// A float64 would round a large seed.
	whole, err := strconv.ParseInt(node.Value, 10, 64)
	if err != nil {
		whole = int64(number)
	}
	switch {
	case number != math.Trunc(number):
		d.fail(node, path, "must be a whole number, not %s", describe(node))
	case (err != nil && math.Abs(number) > 1<<53) || v.OverflowInt(whole):
		d.fail(node, path, "%s is too large", describe(node))
	default:
		v.SetInt(whole)
	}
}

// timeLayouts are RFC 3339 and the ways in which people and YAML libraries bend it, with spaces taken out. None lacks the offset.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"}

func (d *decoder) time(node *yaml.Node, path *field.Path, target *metav1.Time) {
	text := strings.ToUpper(node.Value)
	if !strings.Contains(text, "T") {
		text = strings.Replace(text, " ", "T", 1)
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, strings.ReplaceAll(text, " ", "")); err == nil {
			target.Time = t
			return
		}
	}
	d.fail(node, path, "must be a time with an offset, such as 2025-03-01T08:00:00+01:00, not %s", describe(node))
}

func (d *decoder) base64(node *yaml.Node, path *field.Path, target *[]byte) {
	data, err := base64.StdEncoding.DecodeString(strings.TrimSpace(node.Value))
	if err != nil || node.Kind != yaml.ScalarNode {
		d.fail(node, path, "must be base64, not %s", describe(node))
	}
	*target = data
}
