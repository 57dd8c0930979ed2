package trace

import (
	"fmt"
	"io"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/safecsv"
)

// Columns chooses the optional columns of a trace.
type Columns struct {
	Distance, Decisions, Multipliers bool
}

// CSV writes a trace.
type CSV struct {
	out     *safecsv.Writer
	columns Columns
	cells   []safecsv.Cell
}

// NewCSV writes the titles.
func NewCSV(w io.Writer, configs []config.Agent, columns Columns) *CSV {
	titles := []string{"round", "seconds", "residual", "step", "disagreement", "multiplierDisagreement", "excess"}
	if columns.Distance {
		titles = append(titles, "distance")
	}
	if columns.Decisions {
		titles = append(titles, DecisionNames(configs)...)
	}
	if columns.Multipliers {
		titles = append(titles, MultiplierNames(configs)...)
	}
	return &CSV{out: safecsv.NewWriter(w, titles...), columns: columns}
}

// DecisionNames names each entry of Row.Decisions.
func DecisionNames(configs []config.Agent) (names []string) {
	for i := range configs {
		for k := range configs[i].Problem.Size {
			names = append(names, fmt.Sprintf("x:%s[%d]", configs[i].Name, k))
		}
	}
	return names
}

// MultiplierNames names each entry of Row.Multipliers.
func MultiplierNames(configs []config.Agent) (names []string) {
	for _, c := range constraintRows(configs) {
		names = append(names, fmt.Sprintf("multiplier:%s[%d]", c.name, c.at))
	}
	return names
}

// Write writes a row. Flush returns the error, if there is one.
func (c *CSV) Write(row *Row) {
	c.cells = append(c.cells[:0], safecsv.Int(row.Round))
	c.addNumbers(row.Elapsed.Seconds(), row.Residual, row.Step, row.Disagreement, row.MultiplierDisagreement, row.Excess)
	if c.columns.Distance {
		c.addNumbers(row.Distance)
	}
	if c.columns.Decisions {
		c.addNumbers(row.Decisions...)
	}
	if c.columns.Multipliers {
		c.addNumbers(row.Multipliers...)
	}
	c.out.Row(c.cells...)
}

func (c *CSV) addNumbers(values ...float64) {
	for _, v := range values {
		c.cells = append(c.cells, safecsv.Number(v))
	}
}

// Flush writes what is buffered, and returns the first error of any write.
func (c *CSV) Flush() error { return c.out.Flush() }
