package wiring

import "math"

// Share is a part of a headroom. It is a whole number, so that moving it loses and makes none.
type Share int64

// Whole is all of a headroom.
const Whole Share = 1 << 40

// Of returns that part of a headroom.
func (s Share) Of(headroom float64) float64 { return float64(s) / float64(Whole) * headroom }

// ShareFor returns the least share of a headroom that carries a load, or Whole if none does.
func ShareFor(load, headroom float64) Share {
	switch {
	case load <= 0:
		return 0
	case load >= headroom:
		return Whole
	}
	return Share(math.Ceil(load / headroom * float64(Whole)))
}

// Portion is an agent's part of a rail. The rail's lowest headroom and the surplus above it are
// shared separately, so that losing the meter or the broker takes only the surplus.
type Portion struct {
	Base    Share `json:"base"`
	Surplus Share `json:"surplus"`
}

// Even returns the portion that is the same share of any headroom.
func Even(s Share) Portion { return Portion{s, s} }

// Of returns the load that the portion carries, at a headroom of a rail whose lowest is given.
func (p Portion) Of(headroom, lowest float64) float64 {
	return p.Base.Of(min(headroom, lowest)) + p.Surplus.Of(max(0, headroom-lowest))
}

// Plus returns the sum.
func (p Portion) Plus(q Portion) Portion { return Portion{p.Base + q.Base, p.Surplus + q.Surplus} }

// Minus returns the difference.
func (p Portion) Minus(q Portion) Portion { return Portion{p.Base - q.Base, p.Surplus - q.Surplus} }

// Min returns the lesser of each part.
func (p Portion) Min(q Portion) Portion {
	return Portion{min(p.Base, q.Base), min(p.Surplus, q.Surplus)}
}

// Max returns the greater of each part.
func (p Portion) Max(q Portion) Portion {
	return Portion{max(p.Base, q.Base), max(p.Surplus, q.Surplus)}
}

// Clamped returns the portion with each part between 0 and Whole.
func (p Portion) Clamped() Portion { return p.Max(Portion{}).Min(Even(Whole)) }

// Times returns the portion scaled by a factor, rounded down.
func (p Portion) Times(factor float64) Portion {
	return Portion{Share(float64(p.Base) * factor), Share(float64(p.Surplus) * factor)}
}
