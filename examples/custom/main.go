// Command custom is an agent of a game that gamenet has no model for: farms that pump from one aquifer.
//
// A farm that pumps x earns price · fertility · ln(1 + x), and pays lift · total for each unit.
package main

import (
	"errors"

	"gamenet.dev/gamenet/pkg/edge"
	"gamenet.dev/gamenet/pkg/solver"
)

type farm struct {
	solver.Box
	Fertility, Lift float64
	price           *edge.Input
}

func (f *farm) Gradient(dst []float64, at solver.Point, batch solver.Batch) {
	x, total := at.Own[0], at.Total[0]
	dst[0] = f.Lift*(total+x) - f.price.BatchMean(batch)*f.Fertility/(1+x)
}

func main() {
	edge.Main(func(s *edge.Setup) (solver.Game, error) {
		price, err := s.Input("price")
		f := &farm{Box: s.Box, price: price}
		return f, errors.Join(err, s.Parameters(f))
	})
}
