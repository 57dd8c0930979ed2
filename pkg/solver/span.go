package solver

// span is the rows of a channel in which anything has happened since round 0. All the others
// are zero, as the night is in a plan for an office, and a round leaves them alone.
type span struct{ from, to int }

func (s span) of(v []float64) []float64 { return v[s.from:s.to] }

// include widens the span to hold the rows from from until to.
func (s *span) include(from, to int) {
	if s.from == s.to {
		s.from, s.to = from, to
		return
	}
	s.from, s.to = min(s.from, from), max(s.to, to)
}

// includeNonzero widens the span to hold every row in which v is not zero.
func (s *span) includeNonzero(v []float64) {
	for _, outside := range [...]span{{0, s.from}, {s.to, len(v)}} {
		for k, value := range outside.of(v) {
			if value != 0 {
				s.include(outside.from+k, outside.from+k+1)
			}
		}
	}
}

// includeAbove widens the span to hold every row in which v is above limit, or not a number.
func (s *span) includeAbove(v, limit []float64) {
	for _, outside := range [...]span{{0, s.from}, {s.to, len(v)}} {
		limit := outside.of(limit)
		for k, value := range outside.of(v) {
			if !(value <= limit[k]) {
				s.include(outside.from+k, outside.from+k+1)
			}
		}
	}
}
