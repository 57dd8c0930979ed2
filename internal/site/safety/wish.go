package safety

// Tier is the urgency of a part of a Wish. Share goes to a more urgent part from any that is less so.
type Tier int

// The tiers, most urgent first.
const (
	// Running is the least current of a car that is charging. The safety layer fills it in, if any current is planned.
	Running Tier = iota
	// Keep is what a car needs to start, or to be done in time.
	Keep
	// Planned is what the game has settled on.
	Planned
	// Spare is what the car would take if nobody else wants it.
	Spare
	tiers = 4
)

// Wish holds the current that an agent wants up to and including each Tier. It never falls from one to the next.
type Wish [tiers]float64

// Wishes is what an agent wants, for the present period and the two that follow.
type Wishes struct {
	From     Period
	ByPeriod [3]Wish
	// Phases is how many the car uses, or 0 if that is not known.
	Phases int
	// DeadBandA is the least change that is worth a write.
	DeadBandA float64
}
