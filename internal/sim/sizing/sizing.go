// Package sizing answers "how big a connection?". It replays a site at many limits of its root
// circuit, and finds for each policy the smallest that serves every car.
package sizing

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/sim/replay"
)

const (
	// noLimit is more than any site takes, in kW or in A.
	noLimit = 100_000
	// rounding is the part by which an energy or a power may miss its mark, as meters and whole amperes make it.
	rounding = 5e-4
)

// Options say what to size.
type Options struct {
	// Replay is the site and its sessions. Its Configs are compiled anew for each limit.
	Replay replay.Options
	// Share is the part of its energy that every car must get, from 0 to 1.
	Share    float64
	Policies []replay.Policy
	// BatteriesKWh are the capacities to try for the site's one battery. With none, the manifest's stands.
	BatteriesKWh []float64
	// Progress, if set, hears of each replay that has ended. It may be called from several goroutines at once.
	Progress func(*Curve, Trial, Unit)
}

// sizer holds what all replays of one question share.
type sizer struct {
	Options
	unit       Unit
	kWPerUnit  float64
	processors *semaphore.Weighted
	// mostKWh is what each stay gets with no limit on any circuit, and ample is a limit at which first-come never meets it.
	mostKWh []float64
	ample   int
}

// Run finds the smallest limit for each policy and each battery.
func Run(ctx context.Context, o Options) (*Result, error) {
	s := &sizer{Options: o, unit: KW, kWPerUnit: 1, processors: semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)))}
	spec := &o.Replay.Network.Spec
	if root(spec).LimitKW == nil {
		s.unit, s.kWPerUnit = Amperes, 3*spec.Volts()/1000
	}
	if err := s.checkBatteries(); err != nil {
		return nil, err
	}
	result, err := s.runUnlimited(ctx)
	if err != nil {
		return nil, err
	}
	batteries := []*float64{nil}
	if len(o.BatteriesKWh) > 0 {
		batteries = nil
		for _, kWh := range o.BatteriesKWh {
			batteries = append(batteries, &kWh)
		}
	}
	curves := make([][]*Curve, len(batteries))
	group, ctx := errgroup.WithContext(ctx)
	for k, batteryKWh := range batteries {
		group.Go(func() (err error) {
			curves[k], err = s.sizePolicies(ctx, batteryKWh)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	result.Curves = slices.Concat(curves...)
	return result, nil
}

func (s *sizer) checkBatteries() error {
	if len(s.BatteriesKWh) == 0 {
		return nil
	}
	found := batteries(&s.Replay.Network.Spec)
	if len(found) != 1 {
		return fmt.Errorf("to vary a battery's size, the manifest must have exactly one, and it has %d", len(found))
	}
	if leastKWh := slices.Min(s.BatteriesKWh); leastKWh <= found[0].ReserveKWh {
		return fmt.Errorf("a battery of %g kWh is not above its reserveKWh of %g", leastKWh, found[0].ReserveKWh)
	}
	return nil
}

// runUnlimited finds what no limit could better. A car whose stay is too short must not ask for an endless connection.
func (s *sizer) runUnlimited(ctx context.Context) (*Result, error) {
	r, err := s.replay(ctx, replay.FirstCome, nil, noLimit)
	if err != nil {
		return nil, err
	}
	if r.DeliveredKWh == 0 {
		return nil, errors.New("no car gets any energy even with no limits")
	}
	for _, stay := range r.Stays {
		s.mostKWh = append(s.mostKWh, stay.DeliveredKWh)
	}
	s.ample = int(math.Ceil(r.PeakKW / s.kWPerUnit))
	if s.unit == Amperes {
		// All of the power may lie on one phase.
		s.ample *= 3
	}
	circuit := root(&s.Replay.Network.Spec)
	worstLoad := circuit.WorstLoadKW
	if s.unit == Amperes {
		worstLoad = circuit.WorstLoadA
	}
	return &Result{
		Version: Version, Name: r.Name, From: r.From, To: r.To, Sessions: r.Sessions, Circuit: circuit.Name, WorstLoad: worstLoad,
		Unit: s.unit, Share: s.Share, ShortAnyway: r.ShortCars, UnlimitedPeakKW: r.PeakKW,
	}, nil
}

// sizePolicies does the rules first. They are cheap, and the best of them says where to look for the game.
func (s *sizer) sizePolicies(ctx context.Context, batteryKWh *float64) ([]*Curve, error) {
	curves := make([]*Curve, len(replay.Policies()))
	for k, policy := range replay.Policies() {
		curves[k] = &Curve{Policy: policy, BatteryKWh: batteryKWh}
	}
	game, rules := curves[0], curves[1:]
	unwanted := func(c *Curve) bool { return !slices.Contains(s.Policies, c.Policy) }
	if unwanted(game) {
		rules = slices.DeleteFunc(slices.Clone(rules), unwanted)
	}
	if err := s.searchAll(ctx, rules, s.ample/2); err != nil {
		return nil, err
	}
	guess := s.ample
	for _, rule := range rules {
		if rule.Smallest != nil {
			guess = min(guess, rule.Smallest.Limit)
		}
	}
	curves = slices.DeleteFunc(curves, unwanted)
	group, ctx := errgroup.WithContext(ctx)
	for _, c := range curves {
		group.Go(func() error {
			if c == game {
				if err := s.search(ctx, c, guess); err != nil {
					return err
				}
			}
			// These two show how the curve goes on, at limits that all policies share.
			return s.try(ctx, c, []int{max(1, guess*3/4), guess * 3 / 2})
		})
	}
	return curves, group.Wait()
}

func (s *sizer) searchAll(ctx context.Context, curves []*Curve, guess int) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, c := range curves {
		group.Go(func() error { return s.search(ctx, c, guess) })
	}
	return group.Wait()
}

func (s *sizer) search(ctx context.Context, c *Curve, guess int) error {
	for {
		limits := nextLimits(c.Trials, guess, s.ample)
		if len(limits) == 0 {
			c.Smallest = smallestEnough(c.Trials)
			return nil
		}
		if err := s.try(ctx, c, limits); err != nil {
			return err
		}
	}
}

// try adds trials to a curve, at those of the limits that it lacks.
func (s *sizer) try(ctx context.Context, c *Curve, limits []int) error {
	limits = slices.DeleteFunc(slices.Compact(limits), func(limit int) bool {
		return slices.ContainsFunc(c.Trials, func(t Trial) bool { return t.Limit == limit })
	})
	trials := make([]Trial, len(limits))
	group, ctx := errgroup.WithContext(ctx)
	for k, limit := range limits {
		group.Go(func() error {
			r, err := s.replay(ctx, c.Policy, c.BatteryKWh, limit)
			if err != nil {
				return fmt.Errorf("at %d %s: %w", limit, s.unit, err)
			}
			trials[k] = s.judge(r, limit)
			if s.Progress != nil {
				s.Progress(c, trials[k], s.unit)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	c.Trials = append(c.Trials, trials...)
	slices.SortFunc(c.Trials, func(a, b Trial) int { return a.Limit - b.Limit })
	return nil
}

func (s *sizer) replay(ctx context.Context, policy replay.Policy, batteryKWh *float64, limit int) (*replay.Result, error) {
	if err := s.processors.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.processors.Release(1)
	o := s.Replay
	o.Network = o.Network.DeepCopy()
	switch circuit := root(&o.Network.Spec); {
	case limit == noLimit:
		liftLimits(o.Network.Spec.Charging)
	case s.unit == KW:
		circuit.LimitKW = new(float64(limit))
	default:
		circuit.LimitA = new(float64(limit))
	}
	if batteryKWh != nil {
		batteries(&o.Network.Spec)[0].CapacityKWh = batteryKWh
	}
	configs, errs := compile.Network(o.Network, compile.Options{Signals: o.Signals})
	if len(errs) > 0 {
		return nil, errs.ToAggregate()
	}
	o.Configs = configs
	return replay.Run(ctx, o, policy)
}

// liftLimits leaves only a car's stay and its charger to hold it back. Under any other limit, one policy's unfairness would be the standard.
func liftLimits(site *v1alpha1.Charging) {
	for k := range site.Circuits {
		for _, limit := range []*float64{site.Circuits[k].LimitKW, site.Circuits[k].LimitA} {
			if limit != nil {
				*limit = noLimit
			}
		}
	}
}

func (s *sizer) judge(r *replay.Result, limit int) Trial {
	t := Trial{Limit: limit, DeliveredShare: r.DeliveredShare(), WorstCarShare: 1, PeakKW: r.PeakKW, EnergyCost: r.EnergyCost, Bill: r.Bill.Total}
	for k, stay := range r.Stays {
		if s.mostKWh[k] > 0 {
			t.WorstCarShare = min(t.WorstCarShare, stay.DeliveredKWh/s.mostKWh[k])
		}
	}
	// Other load that is over the limit by itself counts as no overload in a replay.
	t.Overloaded = r.OverloadSeconds > 0 || r.PeakKW > float64(limit)*s.kWPerUnit*(1+rounding)
	t.Enough = !t.Overloaded && t.WorstCarShare >= s.Share-rounding
	return t
}

func root(spec *v1alpha1.GameNetworkSpec) *v1alpha1.Circuit {
	circuits := spec.Charging.Circuits
	return &circuits[slices.IndexFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Parent == "" })]
}

func batteries(spec *v1alpha1.GameNetworkSpec) (found []*v1alpha1.Battery) {
	for i := range spec.Agents {
		if b := spec.Agents[i].Battery; b != nil {
			found = append(found, b)
		}
	}
	return found
}
