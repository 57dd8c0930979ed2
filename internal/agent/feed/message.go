package feed

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/mqtt"
)

// holdMinutes is how long a single reading holds, unless another follows or the layout has a step.
const holdMinutes = 60

// readMessage returns the series in a message from a source's topic. It is empty if the message is of no use.
func readMessage(source *config.Source, m mqtt.Message, now time.Time, have series.Series) (series.Series, error) {
	content, layout := strings.TrimSpace(string(m.Payload)), source.Layout
	if single, ok := table.JSONScalar(content, layout.JSONPath); ok {
		content = single
	}
	if _, isNumber := notation.ScanNumber(content); isNumber {
		// The broker may have kept it for days, so it only fills a void.
		if _, known := have.At(now); known && m.Retain {
			return series.Series{}, nil
		}
		content = fmt.Sprintf(`[{"time": %q, "value": %q}]`, now.Format(time.RFC3339), content)
		layout = seriesfile.Options{Table: table.Options{Decimal: layout.Decimal}, Unit: layout.Unit, Energy: layout.Energy, StepMinutes: layout.StepMinutes}
	}
	data, err := parse(content, layout, source.Quantity)
	if ask, ok := errors.AsType[*table.OptionError](err); ok && ask.Option == seriesfile.OptionStepMinutes {
		layout.StepMinutes = holdMinutes
		data, err = parse(content, layout, source.Quantity)
	}
	if err != nil {
		return series.Series{}, fmt.Errorf("topic %s: %w", source.Topic, err)
	}
	return data, nil
}
