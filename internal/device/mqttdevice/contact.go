package mqttdevice

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/config"
)

// Contact is a device.Contact.
type Contact struct {
	Config config.MQTTContact
	Dial   Dial
	Logger *slog.Logger
}

// Run implements device.Contact.
func (c Contact) Run(ctx context.Context, report func(closed bool)) error {
	line, err := c.Dial()
	if err != nil {
		return err
	}
	defer line.Close()
	errorLog := rate.Sometimes{First: 1, Interval: time.Minute}
	for {
		select {
		case <-ctx.Done():
			return nil
		case message := <-line.Inbox():
			if message.Retain { // The sender may have died a week ago.
				continue
			}
			if closed, err := isClosed(c.Config, message.Payload); err == nil {
				report(closed)
			} else {
				errorLog.Do(func() { c.Logger.Warn("cannot read the contact", "error", err) })
			}
		}
	}
}

func isClosed(c config.MQTTContact, payload []byte) (bool, error) {
	state, err := text(c.Field, payload)
	isState := func(s string) bool { return strings.EqualFold(s, state) }
	switch {
	case err != nil:
		return false, err
	case slices.ContainsFunc(c.Closed, isState):
		return true, nil
	case slices.ContainsFunc(c.Open, isState):
		return false, nil
	}
	return false, fmt.Errorf("%.40q on %s means neither closed nor open", state, c.Field.Topic)
}
