package link

import (
	"errors"
	"fmt"

	"gamenet.dev/gamenet/internal/site/messages"
)

// Describe puts an answer into a sentence for the log.
func Describe(a messages.Ack) string {
	if a.Reason == "" {
		return string(a.State) + "."
	}
	return fmt.Sprintf("%s: %s.", a.State, a.Reason)
}

// DescribeRequest does so for a request.
func (l *Link) DescribeRequest(r *messages.Request) string {
	text := "Asked for a full battery"
	if r.EnergyKWh != nil {
		text = fmt.Sprintf("Asked for %g kWh", *r.EnergyKWh)
	}
	if !r.Departure.IsZero() {
		text += " by " + r.Departure.In(l.zone).Format("Mon 2 Jan 15:04")
	}
	if r.AtOnce {
		text += ", at once"
	}
	if r.Firm {
		text += ", as a promise"
	}
	return text + "."
}

// DescribeService does so for a call of SetClosed.
func DescribeService(closed bool) string {
	if closed {
		return "Took the bay out of service."
	}
	return "Put the bay back in service."
}

// Outcome says for the log how a call ended, which is success if its error is nil. It reports whether anything was sent.
func Outcome(success string, err error) (text string, sent bool) {
	switch {
	case err == nil:
		return success, true
	case errors.As(err, new(RefusedError)):
		return "Refused: " + err.Error() + ".", true
	case errors.Is(err, ErrNoAnswer), errors.Is(err, ErrNoResult):
		return "No answer: " + err.Error() + ".", true
	}
	return "", false
}
