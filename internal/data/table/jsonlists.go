package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"gamenet.dev/gamenet/internal/data/notation"
)

// maxLists bounds the search for records in a document.
const maxLists = 10_000

// maxDetours bounds the search through lists inside lists, each of which doubles it.
const maxDetours = 3

// A list is a part of a JSON document that can be read as rows.
type list struct {
	path string
	// records writes the rows, and calls extra before it ends each.
	records func(w *recordWriter, extra func())

	// What the first row shows: its titles, and whether it has a time and another number.
	titles        string
	timed, valued bool
}

type listSearch struct {
	lists   []list
	scalars []string
	detours int
}

func (s *listSearch) visit(v gjson.Result, path string) {
	if len(s.lists) >= maxLists {
		return
	}
	firstKey, first := firstMember(v)
	switch {
	case v.IsArray() && first.IsObject():
		s.visitObjects(v, path)
	case v.IsArray() && first.IsArray():
		s.add(path, arrayRows(v, nil))
	case v.IsObject() && isTime(firstKey.Str):
		s.add(path, keyedRows(v))
	case v.IsObject():
		s.visitMembers(v, path)
	}
}

// visitObjects takes an array of objects as the records, unless those lie further down.
func (s *listSearch) visitObjects(v gjson.Result, path string) {
	outer := probe(path, func(w *recordWriter, extra func()) {
		v.ForEach(func(_, record gjson.Result) bool {
			w.put("", record)
			extra()
			return w.end(record)
		})
	})
	if (!outer.timed || !outer.valued) && s.detours < maxDetours {
		s.detours++
		defer func() { s.detours-- }()
		inner := listSearch{detours: s.detours}
		_, first := firstMember(v)
		if inner.visit(first, ""); slices.ContainsFunc(inner.lists, func(l list) bool { return l.timed && l.valued }) && strings.Contains(first.Raw, "[") {
			v.ForEach(func(i, element gjson.Result) bool {
				s.visit(element, join(path, i.String()))
				return len(s.lists) < maxLists
			})
			return
		}
	}
	s.lists = append(s.lists, outer)
}

func (s *listSearch) visitMembers(v gjson.Result, path string) {
	s.remember(v, path)
	before := len(s.lists)
	var keys []string
	var arrays []gjson.Result
	titles := sync.OnceValue(func() []gjson.Result { return v.Get("columns").Array() })
	v.ForEach(func(key, member gjson.Result) bool {
		_, first := firstMember(member)
		switch {
		case member.IsArray() && first.IsArray():
			s.add(join(path, key.Str), arrayRows(member, titles()))
		case member.IsArray() && first.Exists() && first.Type != gjson.JSON:
			keys, arrays = append(keys, key.Str), append(arrays, member)
		default:
			s.visit(member, join(path, key.Str))
		}
		return len(arrays) <= MaxColumns && len(s.lists) < maxLists
	})
	if len(arrays) > 1 {
		s.add(path, parallelRows(keys, arrays))
	}
	if len(s.lists) == before && path == "" { // A single reading, as a live source may send.
		single := probe(path, func(w *recordWriter, extra func()) {
			w.put("", v)
			extra()
			w.end(v)
		})
		if single.timed && single.valued && !strings.Contains(v.Raw, "[") {
			s.lists = append(s.lists, single)
		}
	}
}

// remember keeps an object's texts and the switches that are on, which may name the unit or the time zone.
func (s *listSearch) remember(v gjson.Result, path string) {
	v.ForEach(func(key, member gjson.Result) bool {
		if (member.Type == gjson.String || member.Type == gjson.True) && len(s.scalars) < headRows {
			s.scalars = append(s.scalars, join(path, key.Str)+" "+member.String())
		}
		return v.IsObject()
	})
}

func (s *listSearch) add(path string, records func(*recordWriter, func())) {
	s.lists = append(s.lists, probe(path, records))
}

// probe looks at the first row of a list.
func probe(path string, records func(*recordWriter, func())) list {
	l := list{path: path, records: records}
	w := recordWriter{index: map[string]int{}, err: ErrNoRows} // An error stops it after one row.
	records(&w, func() {
		for _, cell := range w.cells {
			timed := isTime(cell)
			l.timed, l.valued = l.timed || timed, l.valued || !timed && (cell == "" || kindOf(cell) == numberCell)
		}
	})
	l.titles = titlesOf(w.columns)
	return l
}

// choose returns the lists to read: those with times, which must be alike, as today's and tomorrow's prices are.
func (s *listSearch) choose() ([]list, error) {
	lists := s.lists
	if timed := slices.DeleteFunc(slices.Clone(lists), func(l list) bool { return !l.timed }); len(timed) > 0 {
		lists = timed
	}
	if len(lists) == 0 {
		return nil, fmt.Errorf("the JSON holds no list of records: %w", ErrNoRows)
	}
	if len(s.lists) >= maxLists {
		return nil, Ask(OptionJSONPath, "the JSON holds more than %d lists, which is the limit", maxLists)
	}
	if slices.ContainsFunc(lists, func(l list) bool { return l.titles != lists[0].titles }) {
		paths := make([]string, len(lists))
		for i, l := range lists {
			paths[i] = l.path
		}
		return nil, Ask(OptionJSONPath, "the JSON holds several lists of records: %s", QuoteAll(paths))
	}
	return lists, nil
}

// arrayRows reads [[time, value], …]. The titles are given, or in the first row, or absent.
func arrayRows(v gjson.Result, given []gjson.Result) func(*recordWriter, func()) {
	_, first := firstMember(v)
	titled := !slices.ContainsFunc(first.Array(), func(cell gjson.Result) bool { return kindOf(cell.String()) != textCell })
	if titled {
		given = first.Array()
	}
	return func(w *recordWriter, extra func()) {
		var titles []string
		for _, title := range given {
			titles = append(titles, title.String())
		}
		v.ForEach(func(i, record gjson.Result) bool {
			if titled && i.Int() == 0 {
				return true
			}
			column := 0
			record.ForEach(func(_, cell gjson.Result) bool {
				if column == len(titles) {
					titles = append(titles, unnamed+strconv.Itoa(column))
				}
				w.put(titles[column], cell)
				column++
				return column <= MaxColumns
			})
			extra()
			return w.end(record)
		})
	}
}

// keyedRows reads {"2024-01-01T00:00Z": value, …}.
func keyedRows(v gjson.Result) func(*recordWriter, func()) {
	return func(w *recordWriter, extra func()) {
		v.ForEach(func(key, member gjson.Result) bool {
			w.set("time", key.Str)
			if member.IsObject() {
				w.put("", member)
			} else {
				w.put("value", member)
			}
			extra()
			return w.end(member)
		})
	}
}

// parallelRows reads {"time": […], "price": […]}. Arrays of another length than that of the times are no columns.
func parallelRows(keys []string, arrays []gjson.Result) func(*recordWriter, func()) {
	return func(w *recordWriter, extra func()) {
		times := max(0, slices.IndexFunc(arrays, func(a gjson.Result) bool { _, first := firstMember(a); return isTime(first.String()) }))
		rows := arrays[times].Get("#").Int()
		rests := make([]string, len(arrays))
		for i, a := range arrays {
			if a.Get("#").Int() == rows {
				rests[i] = a.Raw[1:]
			}
		}
		for range rows {
			for i, rest := range rests {
				rest = strings.TrimLeft(rest, ", \t\r\n")
				if rest != "" {
					cell := gjson.Parse(rest)
					w.put(keys[i], cell)
					rests[i] = rest[min(len(cell.Raw), len(rest)):]
				}
			}
			if extra(); !w.end(arrays[times]) {
				return
			}
		}
	}
}

func firstMember(v gjson.Result) (key, value gjson.Result) {
	if v.Type == gjson.JSON {
		v.ForEach(func(k, member gjson.Result) bool {
			key, value = k, member
			return false
		})
	}
	return key, value
}

func isTime(cell string) bool {
	_, epoch := notation.Epoch.Parse(cell)
	return epoch || kindOf(cell) == dateCell
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }
