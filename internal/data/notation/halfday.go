package notation

// HalfDay reads a cell that says only AM or PM, and returns the second at which that half of the day starts.
func HalfDay(cell string) (startSeconds int32, ok bool) {
	switch Key(cell) {
	case "am":
		return 0, true
	case "pm":
		return 12 * hour, true
	}
	return 0, false
}

// IsHalfDay reports whether a cell says only AM or PM.
func IsHalfDay(cell string) bool {
	_, ok := HalfDay(cell)
	return ok
}

// Needs24Hours reports whether no 12-hour clock shows the stamp's time, so that AM or PM beside it means something else.
func (s Stamp) Needs24Hours() bool { return s.Seconds >= 13*hour }
