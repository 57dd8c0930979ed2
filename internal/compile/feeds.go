package compile

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
)

// maxFutureData is how much of a file may lie in the future. Compiling has no clock, so that a
// manifest always gives the same configs.
const maxFutureData = 366 * 24 * time.Hour

// feed is one of spec.signals in a live game, loaded as one quantity.
type feed struct {
	config.Feed
	users []int
}

// assignTo returns the feed's name for an agent's config, and records that the agent needs the feed.
func (f *feed) assignTo(agent int) string {
	if !slices.Contains(f.users, agent) {
		f.users = append(f.users, agent)
	}
	return f.Name
}

// feed loads the named signal, which is not one of samples, for a live game.
func (c *compiler) feed(name string, quantity signals.Quantity) *feed {
	path, source := c.source(name)
	name = configName(name, quantity)
	if i := slices.IndexFunc(c.feeds, func(f *feed) bool { return f.Name == name }); i >= 0 {
		return c.feeds[i]
	}
	data, _ := c.load(path, source, quantity)
	f := &feed{Feed: data.Feed}
	f.Name = name
	if f.WindowHours > 0 {
		f.Series = f.Keep(f.Series, time.Time{})
	} else {
		f.Series = f.Series.Last(f.Needs() + maxFutureData).AtMost(config.MaxFeedValues)
	}
	switch {
	case f.Source == nil:
		f.Readers = nil
	case len(f.Readers) == 0:
		for _, agent := range c.spec.Agents[:min(2, len(c.spec.Agents))] {
			f.Readers = append(f.Readers, agent.Name)
		}
	}
	c.feeds = append(c.feeds, f)
	return f
}

// addFeedsToConfigs puts each feed into the configs of its users and readers, and returns the hash of them all.
func (c *compiler) addFeedsToConfigs() (config.Hash, error) {
	all := make([]config.Feed, len(c.feeds))
	for k, f := range c.feeds {
		if f.Source != nil {
			var err error
			f.Origin, err = config.HashOf(f.Source)
			if err != nil {
				return 0, err
			}
		}
		all[k] = f.Feed
		used := f.Feed
		used.Source = nil
		for i := range c.agents {
			if a := &c.agents[i]; slices.Contains(f.Readers, a.Name) {
				a.Feeds = append(a.Feeds, f.Feed)
			} else if slices.Contains(f.users, i) {
				a.Feeds = append(a.Feeds, used)
			}
		}
	}
	if len(all) == 0 {
		return 0, nil
	}
	return config.HashOf(all...)
}
