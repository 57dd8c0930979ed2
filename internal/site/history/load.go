package history

import (
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/safety"
)

// OtherLoad turns the readings of a rail's load other than chargers into a mean for each period.
type OtherLoad struct {
	// Means holds the periods that have ended.
	Means series.Series

	period safety.Period
	sum    float64
	count  int
}

// Add takes a reading, and reports whether that has completed an hour.
func (r *OtherLoad) Add(at time.Time, load float64) (hour bool) {
	if p := safety.PeriodAt(at); p != r.period {
		if mean, err := series.Regular(r.period.Start(), safety.PeriodLength, r.sum/float64(r.count)); r.count > 0 && err == nil {
			r.Means = r.Means.Between(at.Add(-keepFor), at).Merge(mean)
			hour = p%4 == 0
		}
		r.period, r.sum, r.count = p, 0, 0
	}
	r.sum, r.count = r.sum+load, r.count+1
	return hour
}
