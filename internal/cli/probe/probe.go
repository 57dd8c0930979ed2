// Package probe commissions one charger, inverter or meter, with the driver that its agent will use.
package probe

import (
	"errors"
	"fmt"
	"io"

	"gamenet.dev/gamenet/internal/base/text"
)

// ErrFailed ends a probe in which the device failed a check.
var ErrFailed = errors.New("the device failed a check")

// verdict begins a line of the report.
type verdict string

const (
	fact      verdict = ""
	passed    verdict = "ok"
	failed    verdict = "FAILED"
	warning   verdict = "warning"
	unchecked verdict = "unchecked"
)

// report prints each finding as it is made.
type report struct {
	out    io.Writer
	failed bool
}

func (r *report) print(v verdict, format string, args ...any) {
	r.failed = r.failed || v == failed
	fmt.Fprintf(r.out, "%-10s%s\n", v, text.Printable(fmt.Sprintf(format, args...))) // A device's words must not steer the terminal.
}

func (r *report) err() error {
	if r.failed {
		return ErrFailed
	}
	return nil
}
