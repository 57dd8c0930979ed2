package feed

import (
	"context"
	"fmt"
	"os"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// watchEvery is how often a file is looked at. Polling also sees a mounted volume's links being swapped.
const watchEvery = time.Second

// longestRestless is after how many looks a log that grows all the time is read anyway.
const longestRestless = 30

// watcher reads a file whenever it has changed and then stood still, so that it reads no half-written line.
type watcher struct {
	source     *config.Source
	seen, read os.FileInfo
	// restless counts the looks since the file last stood still.
	restless int
}

func (w *watcher) poll(context.Context, time.Time, series.Series) (values, bool, error) {
	info, err := os.Stat(w.source.File)
	if err != nil {
		w.read = nil
		return values{}, false, err
	}
	if !info.Mode().IsRegular() {
		return values{}, false, fmt.Errorf("%s is not a regular file", w.source.File)
	}
	w.restless++
	if same(info, w.seen) || w.restless > longestRestless {
		w.restless = 0
	}
	w.seen = info
	if w.restless > 0 || same(info, w.read) {
		return values{}, true, nil
	}
	w.read = info
	content, err := table.ReadFile(w.source.File)
	if err != nil {
		w.read = nil // Its permissions may be put right with no other change.
		return values{}, false, err
	}
	data, err := parse(content, w.source.Layout, w.source.Quantity)
	if err != nil {
		return values{}, false, fmt.Errorf("%s: %w", w.source.File, err)
	}
	return values{Series: data}, false, nil
}

func same(a, b os.FileInfo) bool {
	return b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func parse(content string, layout seriesfile.Options, q fileopts.Quantity) (series.Series, error) {
	file, err := seriesfile.Read(content, layout)
	if err != nil {
		return series.Series{}, err
	}
	return file.As(q)
}
