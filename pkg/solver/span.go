package solver

// span is a range of a vector's entries. A round leaves alone those outside the spans in use,
// which are zero, as the night is in a plan for an office.
type span struct{ from, to int }

// nonzeroSpan returns where a game's decision can be other than 0.
func nonzeroSpan(game Game, size int) span {
	if game, ok := game.(Sparse); ok {
		if from, to := game.NonzeroRange(); 0 <= from && from <= to && to <= size {
			return span{from, to}
		}
	}
	return span{0, size}
}

func (s span) of(v []float64) []float64 { return v[s.from:s.to] }

// include widens the span to hold another.
func (s *span) include(other span) {
	switch {
	case other.from == other.to:
	case s.from == s.to:
		*s = other
	default:
		s.from, s.to = min(s.from, other.from), max(s.to, other.to)
	}
}

// includeNonzero widens the span to hold every row in which v is not zero.
func (s *span) includeNonzero(v []float64) {
	from, to := skipZeros(v, 0), len(v)
	for to > from && v[to-1] == 0 {
		to--
	}
	s.include(span{from, to})
}

// includeAbove widens the span to hold each of some rows in which v is above limit, or not a number.
func (s *span) includeAbove(v, limit []float64, rows span) {
	for _, outside := range [...]span{{rows.from, min(rows.to, s.from)}, {max(rows.from, s.to), rows.to}} {
		for r := outside.from; r < outside.to; r++ {
			if !(v[r] <= limit[r]) {
				s.include(span{r, r + 1})
			}
		}
	}
}
