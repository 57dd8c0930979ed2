package feed

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

const (
	day = 24 * time.Hour
	// lookAhead covers tomorrow's prices in any zone.
	lookAhead = 2 * day
	// longestSpan keeps a reply below ENTSO-E's 100 series, at two a day.
	longestSpan = 45 * day
)

// progress is how far a fetcher has come. It asks for the latest span first, and then goes back in time.
type progress struct {
	// latestAt is when the latest span last gave data. From then on, a gap that is not owed is the publisher's.
	latestAt time.Time
	// The history from owedFrom to owedTo has not been answered yet.
	owedFrom, owedTo time.Time
	// historyFirst gives the history the next request, so that it goes on even if a server allows only one at a time.
	historyFirst bool
}

// backfillError reports history that is still owed. The data that come with it are good.
type backfillError struct {
	before time.Time
	// advanced is set if some of the history came in before the failure.
	advanced bool
	cause    error
}

func (e *backfillError) Error() string {
	return fmt.Sprintf("the history before %s is missing, and will be asked for again: %v", e.before.UTC().Format(time.DateOnly), e.cause)
}

func (e *backfillError) Unwrap() error { return e.cause }

func (f *fetcher) poll(ctx context.Context, now time.Time, have series.Series) (data values, unchanged bool, err error) {
	age := now.Sub(f.latestAt)
	latestDue := !f.owedTo.After(f.owedFrom) || age < 0 || age >= time.Duration(f.feed.Source.HTTP.EveryMinutes)*time.Minute
	if f.historyFirst || !latestDue {
		f.historyFirst = false
		data, err = f.fetchHistory(ctx, have)
		if !latestDue || isThrottled(err) {
			return data, false, err
		}
		latest, failed := f.fetchLatest(ctx, now, have)
		if failed != nil {
			return data, false, failed
		}
		return data.merge(latest), false, err
	}
	latest, failed := f.fetchLatest(ctx, now, have)
	if failed != nil && !errors.Is(failed, table.ErrNoRows) {
		return values{}, false, failed
	}
	data, err = f.fetchHistory(ctx, have)
	f.historyFirst = err != nil
	data = data.merge(latest)
	if err == nil && data.Series.IsZero() {
		err = failed
	}
	return data, false, err
}

// fetchLatest asks for the newest span of what is missing, and notes the rest as owed.
func (f *fetcher) fetchLatest(ctx context.Context, now time.Time, have series.Series) (values, error) {
	from, to := now.Add(-f.feed.Needs()).Truncate(day), now.Add(lookAhead).Truncate(time.Hour)
	if _, complete := have.Mean(now.Add(-f.feed.Needs()), now.Add(-day)); complete || !f.latestAt.IsZero() {
		_, end := have.Span()
		from = timeutil.Later(from, timeutil.Earlier(now, end).Add(-day).Truncate(day))
	}
	split := timeutil.Later(from, to.Add(-longestSpan))
	address := f.service.url(split.UTC(), to.UTC())
	data, err := f.fetch(ctx, address)
	if err == nil {
		f.latestAt = now
	} else if !errors.Is(err, table.ErrNoRows) {
		return data, err
	}
	if takesTimes := f.service.url(from.UTC(), split.UTC()) != address; split.After(from) && takesTimes {
		if f.owedTo.After(f.owedFrom) {
			from = timeutil.Earlier(from, f.owedFrom)
		}
		f.owedFrom, f.owedTo = from, split
	}
	return data, err
}

// fetchHistory asks for the owed spans, newest first, but not for those that are at hand, as after a restart.
func (f *fetcher) fetchHistory(ctx context.Context, have series.Series) (data values, _ error) {
	for f.owedTo.After(f.owedFrom) {
		from := timeutil.Later(f.owedFrom, f.owedTo.Add(-longestSpan))
		if _, complete := have.Mean(from, f.owedTo); !complete {
			part, err := f.fetch(ctx, f.service.url(from.UTC(), f.owedTo.UTC()))
			if err != nil && !errors.Is(err, table.ErrNoRows) {
				return data, &backfillError{before: f.owedTo, advanced: !data.Series.IsZero(), cause: err}
			}
			data = part.merge(data)
		}
		f.owedTo = from
	}
	return data, nil
}

func isThrottled(err error) bool {
	refusal, ok := errors.AsType[*statusError](err)
	return ok && (refusal.code == http.StatusTooManyRequests || refusal.retryAfter > 0)
}
