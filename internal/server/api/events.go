package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"
)

const (
	maxStreams = 64
	// pollEvery is how often a stream looks for events, and eventsAtOnce how many it takes.
	pollEvery    = 250 * time.Millisecond
	eventsAtOnce = 500
	// beatEvery is how often a stream shows that it is alive, and has its token checked again.
	beatEvery = 10 * time.Second
)

// events streams a network's log as server-sent events. Their ids are the store's, so a caller that reconnects misses none.
func (a *api) events(c *call) error {
	if err := onlyKeys(c.r, "after"); err != nil {
		return err
	}
	ctx := c.r.Context()
	last, err := a.Store.LastEventID(ctx)
	if err != nil {
		return err
	}
	if after := cmp.Or(c.r.Header.Get("Last-Event-ID"), c.r.URL.Query().Get("after")); after != "" {
		id, err := strconv.ParseInt(after, 10, 64)
		if err != nil {
			return failure(http.StatusBadRequest, `"after" or Last-Event-ID is %.20q, not an event's id`, after)
		}
		// After a restore from a backup, the caller's id may lie ahead.
		last = min(last, id)
	}
	select {
	case a.streams <- struct{}{}:
		defer func() { <-a.streams }()
	default:
		return failure(http.StatusTooManyRequests, "%d streams are open, which is the most", maxStreams)
	}
	c.w.Header().Set("Content-Type", "text/event-stream")
	c.w.Header().Set("X-Accel-Buffering", "no")
	a.stream(c, last)
	return nil
}

// stream ends at the first failure, after which the caller reconnects.
func (a *api) stream(c *call, last int64) {
	ctx, control := c.r.Context(), http.NewResponseController(c.w)
	var beatAt time.Time
	for {
		if time.Since(beatAt) >= beatEvery {
			if _, err := a.tokenOf(c.r); err != nil {
				return
			}
			beatAt = time.Now()
			_ = control.SetWriteDeadline(beatAt.Add(3 * beatEvery))
			fmt.Fprint(c.w, ":\n\n")
		}
		events, err := a.Store.EventsAfter(ctx, c.link.Name(), last, eventsAtOnce)
		for _, e := range events {
			data, _ := json.Marshal(e) // It holds text, and a time that came from JSON.
			fmt.Fprintf(c.w, "id: %d\nevent: %s\ndata: %s\n\n", e.ID, e.Kind, data)
			last = e.ID
		}
		if err != nil || control.Flush() != nil {
			return
		}
		if len(events) == eventsAtOnce {
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollEvery):
		}
	}
}
