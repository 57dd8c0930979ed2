package notation

// HalfDay reads a cell that says only AM or PM, and returns the second at which that half of the day starts.
func HalfDay(cell string) (startSeconds int32, ok bool) {
	switch Key(cell) {
	case "am":
		return 0, true
	case "pm":
		return 12 * 60 * 60, true
	}
	return 0, false
}
