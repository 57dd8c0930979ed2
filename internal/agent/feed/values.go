package feed

import "gamenet.dev/gamenet/internal/data/series"

// values are a feed's data, and which of them are only stand-ins.
type values struct {
	Series series.Series `json:"series"`
	// StandIns is the part of Series that a lesser auction gave, for want of the main one's price.
	StandIns series.Series `json:"standIns,omitzero"`
}

// merge lays newer over v, except that a stand-in never replaces a proper value.
func (v values) merge(newer values) values {
	if v.StandIns.IsZero() && newer.StandIns.IsZero() {
		return values{Series: v.Series.Merge(newer.Series)}
	}
	proper := v.Series.Without(v.StandIns).Merge(newer.Series.Without(newer.StandIns))
	all := v.Series.Merge(newer.Series).Merge(proper)
	return values{all, all.Without(proper)}
}

// within returns the values with kept, a shorter or coarser form of their series, in its place.
func (v values) within(kept series.Series) values {
	return values{kept, v.StandIns.Between(kept.Span())}
}
