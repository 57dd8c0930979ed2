package signals

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/series"
	"gamenet.dev/gamenet/internal/wallclock"
)

// Loader finds the files that signals name.
type Loader struct {
	// Dir is the manifest's folder, where relative paths start.
	Dir string
	// ConfigMap returns one key of a ConfigMap. Where it is set, the loader reads no local file:
	// a manifest in a cluster must not reach into the operator's file system.
	ConfigMap func(name, key string) ([]byte, error)
}

// Load returns the data of the validated signal at path, such as spec.signals[0].
func (l Loader) Load(path *field.Path, sig v1alpha1.Signal, q Quantity) (Data, *field.Error) {
	if sig.File == nil {
		return Data{Samples: sig.Samples}, nil
	}
	s, err := l.file(sig.File, q)
	if err != nil {
		return Data{}, field.Invalid(path.Child("file", "path"), sig.File.Path, fmt.Sprintf("signal %q: %v", sig.Name, err))
	}
	data := Data{Series: s, PublishedAhead: sig.File.PublishedAhead}
	if sig.File.HistoryDays != nil {
		data.HistoryDays = int(*sig.File.HistoryDays)
	}
	return data, nil
}

func (l Loader) content(f *v1alpha1.FileSource) ([]byte, error) {
	switch {
	case l.ConfigMap != nil && f.ConfigMap == "":
		return nil, errors.New("in a cluster a file comes from a ConfigMap: set configMap")
	case l.ConfigMap != nil:
		return l.ConfigMap(f.ConfigMap, f.Path)
	case filepath.IsAbs(f.Path):
		return os.ReadFile(f.Path)
	}
	return os.ReadFile(filepath.Join(l.Dir, f.Path))
}

func (l Loader) file(f *v1alpha1.FileSource, q Quantity) (series.Series, error) {
	content, err := l.content(f)
	if err != nil {
		return series.Series{}, err
	}
	r := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(content, []byte("\ufeff"))))
	if header, _, _ := bytes.Cut(content, []byte("\n")); bytes.ContainsRune(header, ';') {
		r.Comma = ';'
	}
	rows, err := r.ReadAll()
	if err != nil {
		return series.Series{}, err
	}
	if len(rows) < 3 || !slices.Contains(rows[0], f.Column) {
		return series.Series{}, fmt.Errorf("no data in a column %q", f.Column)
	}
	column := slices.Index(rows[0], f.Column)
	zone, _ := wallclock.LoadZone(f.TimeZone)
	clock := wallclock.In(zone)
	starts := make([]int64, len(rows))
	for i := 1; i < len(rows); i++ {
		if t, err := time.Parse(time.RFC3339, rows[i][0]); err == nil {
			starts[i] = t.Unix()
			continue
		}
		t, err := time.Parse("02.01.2006 15:04", rows[i][0])
		if err != nil {
			return series.Series{}, fmt.Errorf("line %d: %w", i+1, err)
		}
		first, last, _ := clock.Instants(wallclock.Reading(t.Unix()))
		if starts[i] = first; first <= starts[i-1] {
			starts[i] = last
		}
	}
	var b series.Builder
	for i := 1; i < len(rows); i++ {
		text := rows[i][column]
		if text == "-" || text == "" {
			continue
		}
		if r.Comma == ';' {
			text = strings.ReplaceAll(strings.ReplaceAll(text, ".", ""), ",", ".")
		}
		v, err := strconv.ParseFloat(text, 64)
		if q == PricePerKWh && strings.HasSuffix(f.Unit, "/MWh") {
			v /= 1000
		}
		if err == nil {
			err = b.Add(time.Unix(starts[i], 0), time.Unix(starts[i]+starts[2]-starts[1], 0), v)
		}
		if err != nil {
			return series.Series{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return b.Series(), nil
}
