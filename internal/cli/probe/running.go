package probe

import (
	"context"
	"errors"
	"sync"
	"time"
)

// answerWithin is longer than any driver takes to answer a write.
const answerWithin = 25 * time.Second

// running is a driver that runs, and its observer. S is the status that it reports.
type running[S any] struct {
	// ctx ends when the driver does, with its error as the cause.
	ctx     context.Context
	stop    func()
	answers chan error

	mu     sync.Mutex
	status S
}

func start[S any](ctx context.Context, run func(context.Context, *running[S]) error) *running[S] {
	ctx, cancel := context.WithCancelCause(ctx)
	var group sync.WaitGroup
	d := &running[S]{ctx: ctx, answers: make(chan error, 1), stop: func() {
		cancel(nil)
		group.Wait()
	}}
	group.Go(func() { cancel(run(ctx, d)) })
	return d
}

func (d *running[S]) Status(s S) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.status = s
}

func (d *running[S]) Written(_ uint64, err error) {
	select {
	case d.answers <- err:
	default:
	}
}

func (d *running[S]) latest() S {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.status
}

// answer waits for that to a write.
func (d *running[S]) answer() error {
	select {
	case err := <-d.answers:
		return err
	case <-time.After(answerWithin):
		return errors.New("no answer")
	case <-d.ctx.Done():
		return context.Cause(d.ctx)
	}
}

func (d *running[S]) await(timeout time.Duration, holds func(S) bool) bool {
	for deadline := time.Now().Add(timeout); d.ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if holds(d.latest()) {
			return true
		}
		if time.Now().After(deadline) {
			break
		}
	}
	return false
}
