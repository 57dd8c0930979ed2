package table

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/data/notation"
)

var columnNumber = regexp.MustCompile(`^(?i:column |col |#)?(\d{1,4})$`)

// Find returns the column that a user means by name: its title, in any case and spacing; its
// number from 1; or words that only its title has. The option is the one that gave the name.
func (t *Table) Find(option Option, name string) (int, error) {
	found, err := t.FindAll(option, name)
	if err != nil {
		return 0, err
	}
	if len(found) > 1 {
		return 0, Ask(option, "%s fits %d columns, %s: give a whole title, or a number such as %d",
			Quote(name), len(found), QuoteAll(t.Names(found)), found[0]+1)
	}
	return found[0], nil
}

// FindAll is Find for a name that may fit several columns equally well. There is at least one.
func (t *Table) FindAll(option Option, name string) ([]int, error) {
	words, key := notation.Words(name), notation.Key(name)
	number := 0
	if m := columnNumber.FindStringSubmatch(name); m != nil {
		number, _ = strconv.Atoi(m[1])
	}
	_, inList, _ := strings.Cut(name, "[].")
	for _, matches := range []func(i int, title string) bool{
		func(_ int, title string) bool { return title == name },
		func(i int, title string) bool {
			return key != "" && (notation.Key(title) == key || notation.Key(t.Heading(i)) == key)
		},
		func(i int, title string) bool { return i+1 == number || inList != "" && title == inList },
		func(_ int, title string) bool {
			before, _, _ := strings.Cut(strings.ReplaceAll(title, "[", "("), "(")
			return key != "" && notation.Key(before) == key
		},
		func(i int, _ string) bool { return number == 0 && containsRun(notation.Words(t.Heading(i)), words) },
	} {
		var found []int
		for i, c := range t.Columns {
			if matches(i, c.Title) {
				found = append(found, i)
			}
		}
		if found != nil {
			return found, nil
		}
	}
	names := t.Names(nil)
	return nil, Ask(option, "there is no column %s among %s%s", Quote(name), QuoteAll(names), text.Hint(name, names))
}

func containsRun(words, run []string) bool {
	for i := 0; len(run) > 0 && i+len(run) <= len(words); i++ {
		if slices.Equal(words[i:i+len(run)], run) {
			return true
		}
	}
	return false
}

// Names returns the names of the given columns, or of all if nil.
func (t *Table) Names(columns []int) []string {
	var names []string
	for i := range t.Columns {
		if columns == nil || slices.Contains(columns, i) {
			names = append(names, t.Name(i))
		}
	}
	return names
}

// Keep drops the rows whose cells differ, by more than letter case, from the values given by column.
func (t *Table) Keep(where map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(where)) {
		column, err := t.Find(OptionWhere, name)
		if err != nil {
			return err
		}
		want := trim(where[name])
		var kept []row
		for i, r := range t.rows {
			if strings.EqualFold(t.Cell(i, column), want) {
				kept = append(kept, r)
			}
		}
		if kept == nil {
			return t.noSuchValue(OptionWhere, column, want)
		}
		t.rows = kept
	}
	return nil
}

// KeepAny drops the rows whose cell in a column is none of the values.
func (t *Table) KeepAny(column int, values []string) {
	var kept []row
	for i, r := range t.rows {
		if slices.Contains(values, t.Cell(i, column)) {
			kept = append(kept, r)
		}
	}
	t.rows = kept
}

// FindValues returns the texts of a column that equal want, or else those that have its words. There is at least one.
func (t *Table) FindValues(option Option, column int, want string) ([]string, error) {
	want = trim(want)
	for _, differs := range []func(string) bool{
		func(value string) bool { return !strings.EqualFold(value, want) },
		func(value string) bool { return !containsRun(notation.Words(value), notation.Words(want)) },
	} {
		if found := slices.DeleteFunc(t.Distinct(column), differs); len(found) > 0 {
			return found, nil
		}
	}
	return nil, t.noSuchValue(option, column, want)
}

func (t *Table) noSuchValue(option Option, column int, want string) error {
	values := t.Distinct(column)
	return Ask(option, "no row has %s in column %s, which holds %s%s", Quote(want), Quote(t.Name(column)), cmp.Or(QuoteAll(values), "nothing"), text.Hint(want, values))
}

// Distinct returns the first thousand different texts of a column, without the empty one.
func (t *Table) Distinct(column int) []string {
	var values []string
	seen := map[string]bool{"": true}
	for i := 0; i < t.Len() && len(values) < 1000; i++ {
		if cell := t.Cell(i, column); !seen[cell] {
			seen[cell], values = true, append(values, cell)
		}
	}
	return values
}

// Sample returns cells of a column that are not empty: from the first rows, and from all over the rest.
func (t *Table) Sample(column int) []string {
	const each = 128
	var cells []string
	add := func(row int) {
		if cell := t.Cell(row, column); cell != "" {
			cells = append(cells, cell)
		}
	}
	for i := range min(t.Len(), 2*each) {
		add(i)
	}
	if stride := (t.Len() - 2*each) / each; stride > 0 {
		for i := range each {
			add(2*each + i*stride + i*i%stride) // An even stride could meet the same hour of every day.
		}
	}
	return cells
}
