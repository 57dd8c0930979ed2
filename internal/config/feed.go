package config

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/tariff"
)

// MaxFeedValues bounds a feed's series, so that it fits one message. It is over a year of quarter-hours.
const MaxFeedValues = 40_000

// Feed is a signal of a live game.
type Feed struct {
	Name string `json:"name"`
	// Series is what was known when the config was made. A Tariff takes its place.
	Series series.Series    `json:"series,omitzero"`
	Tariff *tariff.Schedule `json:"tariff,omitempty"`
	Fees   *tariff.Fees     `json:"fees,omitempty"`

	HistoryDays       int  `json:"historyDays,omitempty"`
	PublishedAhead    bool `json:"publishedAhead,omitempty"`
	WindowHours       int  `json:"windowHours,omitempty"`
	StaleAfterMinutes int  `json:"staleAfterMinutes,omitempty"`

	// Readers are the agent that reads the source and its standby. With none, only a new config brings new data.
	Readers []string `json:"readers,omitempty"`
	// Origin fingerprints the source, so that data of an earlier one are not mixed in.
	Origin Hash `json:"origin,omitzero"`
	// Source is given only to the Readers.
	Source *Source `json:"source,omitempty"`
}

// Source is where a feed's data come from: exactly one of File, Topic and HTTP.
type Source struct {
	File  string      `json:"file,omitempty"`
	Topic string      `json:"topic,omitempty"`
	HTTP  *HTTPSource `json:"http,omitempty"`

	Layout   fileopts.Series   `json:"layout,omitzero"`
	Quantity fileopts.Quantity `json:"quantity,omitempty"`
}

// HTTPSource is a web server. Its fields are those of the manifest.
type HTTPSource struct {
	Service      string `json:"service,omitempty"`
	Area         string `json:"area,omitempty"`
	URL          string `json:"url,omitempty"`
	Token        Secret `json:"token,omitempty"`
	TokenHeader  string `json:"tokenHeader,omitempty"`
	EveryMinutes int    `json:"everyMinutes"`
}

// Outlook returns the equally likely values of each slot, fees included, given the feed's latest data.
func (f *Feed) Outlook(data series.Series, h series.Horizon) []series.Draws {
	var slots []series.Draws
	if f.Tariff == nil {
		slots = data.Outlook(h, f.HistoryDays, f.PublishedAhead)
	} else {
		for price := range slices.Chunk(f.Tariff.Slots(h), 1) {
			slots = append(slots, price)
		}
	}
	full := f.Fees.On(h)
	for t, draws := range slots {
		for i, v := range draws {
			draws[i] = full(t, v)
		}
	}
	return slots
}

// Needs returns how far back from the present, or from the end of older data, the feed's draws reach.
func (f *Feed) Needs() time.Duration {
	return time.Duration(max(f.WindowHours, 24*(f.HistoryDays+1))) * time.Hour
}

// Keep returns the part of data that draws can still use. Old data are never dropped for their
// age alone: stale history is a better guess than none.
func (f *Feed) Keep(data series.Series, now time.Time) series.Series {
	if f.WindowHours > 0 {
		return data.Last(time.Duration(f.WindowHours) * time.Hour).AtMost(MaxFeedValues)
	}
	_, end := data.Span()
	return data.Last(f.Needs() + max(0, end.Sub(now))).AtMost(MaxFeedValues)
}

// FeedTopic is where a reader keeps a feed's data, retained, for the other agents.
func (a *Agent) FeedTopic(reader string, f *Feed) string {
	return a.Network.Identity(reader).Topic("site", "signal", f.Name)
}

// FeedTopics lists what the agent reads for its feeds. A reader that has lost its state finds its data on its own topic.
func (a *Agent) FeedTopics() []string {
	var topics []string
	for i := range a.Feeds {
		f := &a.Feeds[i]
		for _, reader := range f.Readers {
			topics = append(topics, a.FeedTopic(reader, f))
		}
		if f.Source != nil && f.Source.Topic != "" {
			topics = append(topics, f.Source.Topic)
		}
	}
	return topics
}

// FeedSecrets lists the files that the agent reads for its feeds.
func (a *Agent) FeedSecrets() []Secret {
	var secrets []Secret
	for _, f := range a.Feeds {
		if f.Source != nil && f.Source.HTTP != nil {
			secrets = append(secrets, f.Source.HTTP.Token)
		}
	}
	return givenSecrets(secrets...)
}
