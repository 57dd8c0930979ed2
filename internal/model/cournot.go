package model

import (
	"errors"
	"fmt"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// producer pays quadratic·x² + linear·x on each offer, and earns (intercept − slope·total)·x.
type producer struct {
	solver.Box
	offers []offer
}

type offer struct {
	market                       int
	slope                        float64
	intercept, quadratic, linear Input
}

func newProducer(cfg *config.Producer, problem *solver.Problem, in *inputs) (*producer, error) {
	if len(cfg.Offers) != problem.Size {
		return nil, errors.New("it needs an offer for each number of its decision")
	}
	p := &producer{Box: solver.Box{Lower: make([]float64, len(cfg.Offers))}}
	for _, o := range cfg.Offers {
		if o.Market < 0 || o.Market >= problem.TotalSize {
			return nil, fmt.Errorf("there is no market %d", o.Market)
		}
		p.Upper = append(p.Upper, o.Max)
		p.offers = append(p.offers, offer{o.Market, o.Slope, in.of(o.Intercept, 1), in.of(o.QuadraticCost, 1), in.of(o.LinearCost, 1)})
	}
	return p, nil
}

func (p *producer) Gradient(dst []float64, at solver.Point, b solver.Batch) {
	for k, o := range p.offers {
		price := o.intercept.BatchMean(b)[0] - o.slope*at.Total[o.market]
		dst[k] = (2*o.quadratic.BatchMean(b)[0]+o.slope)*at.Own[k] + o.linear.BatchMean(b)[0] - price
	}
}
