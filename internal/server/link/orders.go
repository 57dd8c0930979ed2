package link

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/records"
)

// ErrNoResult says that a command may or may not have been carried out. It is never sent again.
var ErrNoResult = errors.New("the agent has not said whether the charger took the command")

// RefusedError is an agent's or a charger's own reason for not carrying a command out.
type RefusedError struct{ error }

// Command has a bay's charger start, stop, unlock or reset. It returns nil once the charger has accepted that.
func (l *Link) Command(ctx context.Context, bay string, c device.Command) error {
	command := messages.Command{Version: messages.Version, ID: rand.Text(), At: time.Now().UTC(), Command: c}
	if err := errors.Join(l.checkBay(bay), command.Check()); err != nil {
		return InvalidError{err}
	}
	if l.client.Err() != nil {
		return ErrNoBroker
	}
	w := &waiter{command: bay + "/" + command.ID, results: make(chan error, 1)}
	defer l.wait(w)()
	l.client.Publish(mqtt.Message{Topic: config.CommandTopic(l.identity(), bay), Payload: encode(command)})
	select {
	case err := <-w.results:
		return err
	case <-ctx.Done():
	case <-time.After(device.CommandWithin + time.Second):
	}
	return ErrNoResult
}

func (l *Link) takeResult(bay string, payload []byte) {
	result, err := messages.ParseAnswer(payload)
	if err != nil {
		return
	}
	if result.Error != "" {
		err = RefusedError{errors.New(result.Error)}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for w := range l.waiters {
		if w.command == bay+"/"+result.ID && len(w.results) == 0 {
			w.results <- err
		}
	}
}

// SetClosed closes a bay to cars, or opens it again. It returns nil once the agent says that it has.
func (l *Link) SetClosed(ctx context.Context, bay string, closed bool) error {
	if err := l.checkBay(bay); err != nil {
		return InvalidError{err}
	}
	order := store.Retained{Topic: config.ServiceTopic(l.identity(), bay), Payload: encode(records.Service{Version: records.Version, Closed: closed})}
	if _, err := l.retain(ctx, order); err != nil {
		return err
	}
	for deadline := time.Now().Add(AnswerWithin); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		l.mu.Lock()
		h := l.heard[l.bayIndex[bay]]
		l.mu.Unlock()
		if l.client.Err() == nil && h.site() != nil && h.present != nil && h.present.Closed == closed {
			return nil
		}
	}
	return ErrNoAnswer
}

// OrderedClosed reports whether the owner's last order for a bay was to close it.
func (l *Link) OrderedClosed(bay string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.retained[config.ServiceTopic(l.identity(), bay)]
	if r == nil {
		return false
	}
	order, err := records.Parse[records.Service](r.Payload)
	return err == nil && order.Closed
}
