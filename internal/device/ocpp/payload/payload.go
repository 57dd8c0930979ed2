// Package payload has what the payloads of all versions of OCPP share. Reading is lenient where the
// meaning is plain: a charger that departs from the schema must still be limited.
package payload

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	// Accepted is the status of whatever OCPP allows.
	Accepted = "Accepted"
	// HeartbeatSeconds is the interval that a charger is given when it boots.
	HeartbeatSeconds = 60
	// MaxConnector bounds the numbers of connectors and EVSEs.
	MaxConnector = 64
	// MaxTagBytes is above the 20 and 36 of OCPP, which some chargers pass.
	MaxTagBytes = 64
	// MaxNoticeBytes bounds the payloads that are kept in memory, far above what their schemas allow.
	MaxNoticeBytes = 8 << 10

	// maxNumber is above any register of any charger.
	maxNumber = 1e12
)

// Empty is the answer that says nothing.
var Empty = rpc.Result(struct{}{})

// ShortTimeouts bound the calls that the agent can do without.
var ShortTimeouts = rpc.Timeouts{Send: 5 * time.Second, Answer: 5 * time.Second}

// Stamp is a dateTime.
type Stamp string

// StampOf writes a time in whole seconds of UTC.
func StampOf(t time.Time) Stamp { return Stamp(t.UTC().Format(time.RFC3339)) }

// UnmarshalJSON takes any value, so that a message is not refused for its time.
func (s *Stamp) UnmarshalJSON(data []byte) error { return (*Text)(s).UnmarshalJSON(data) }

// Time reads a time without a zone as UTC. It returns nil for text that is no time.
func (s Stamp) Time() *time.Time {
	text := strings.Replace(string(s), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return &t
		}
	}
	return nil
}

// Text is a string, which some chargers send as a bare number or boolean.
type Text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '{', '[':
		return &json.UnmarshalTypeError{Value: "object or array", Type: reflect.TypeFor[string]()}
	case '"', 'n':
		return json.Unmarshal(data, (*string)(t))
	}
	*t = Text(data)
	return nil
}

// Integer is a whole number, which some chargers send in quotes.
type Integer int

// UnmarshalJSON implements json.Unmarshaler.
func (i *Integer) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	n, err := strconv.Atoi(strings.TrimSuffix(strings.Trim(string(data), `" `), ".0"))
	if err != nil {
		return &json.UnmarshalTypeError{Value: "other value", Type: reflect.TypeFor[int]()}
	}
	*i = Integer(n)
	return nil
}

// Number is a measured value, in quotes or not. One that cannot be read is not Valid, and spoils nothing else.
type Number struct {
	Value float64
	Valid bool
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(strings.Trim(string(data), `" `), 64)
	*n = Number{value, err == nil && math.Abs(value) < maxNumber}
	return nil
}

// Pointer returns nil for a number that is not Valid.
func (n Number) Pointer() *float64 {
	if !n.Valid {
		return nil
	}
	return &n.Value
}

// Status is an answer that has only a status.
type Status struct {
	Status string `json:"status"`
}

// Stored reports whether the status that answers a change of a setting says that the charger has the new value.
func Stored(status string) bool { return status == Accepted || status == "RebootRequired" }

// Command is Expect within device.CommandWithin.
func Command[R any](conn *rpc.Conn, action string, request R, want string) error {
	return Expect(conn, action, request, want, rpc.Timeouts{Send: 3 * time.Second, Answer: 10 * time.Second})
}

// Expect sends a call, and returns nil if the charger answers with the wanted status.
func Expect[R any](conn *rpc.Conn, action string, request R, want string, t rpc.Timeouts) error {
	answer, err := rpc.Call[Status](conn, action, request, t)
	if err == nil && answer.Status != want {
		err = fmt.Errorf("the charger answers %.40q", answer.Status)
	}
	return err
}

// Forward sends a back end's call to a charger, and returns the answer to pass back.
func Forward(conn *rpc.Conn, action string, data json.RawMessage) rpc.Reply {
	answer, err := rpc.Call[json.RawMessage](conn, action, data, rpc.Timeouts{Send: 10 * time.Second, Answer: 30 * time.Second})
	if refusal, refused := errors.AsType[*rpc.Error](err); refused {
		return rpc.Reply{Err: refusal}
	}
	if err != nil {
		return rpc.Fail(rpc.GenericError, err.Error())
	}
	return rpc.Reply{Payload: answer}
}

// Request is a charger's call, which can say whether it has what the agent needs.
type Request interface{ Check() error }

// Need returns an error that names the fields, unless they are present.
func Need(present bool, fields string) error {
	if !present {
		return errors.New("the payload needs " + fields)
	}
	return nil
}

// Handle decodes and checks a call, and gives it to handle along with its text.
func Handle[R Request](ctx context.Context, data json.RawMessage, handle func(context.Context, R, json.RawMessage) rpc.Reply) rpc.Reply {
	var r R
	err := json.Unmarshal(data, &r)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return rpc.Fail("TypeConstraintViolation", wrong.Field+" has the wrong type")
	}
	if err == nil {
		err = r.Check()
	}
	if err != nil {
		return rpc.Fail("ProtocolError", err.Error())
	}
	return handle(ctx, r, data)
}

// ReplyIfKept refuses a message that could not be kept for the back end, so that the charger sends it again.
func ReplyIfKept(err error, reply rpc.Reply) rpc.Reply {
	if err != nil {
		return rpc.Fail(rpc.InternalError, err.Error())
	}
	return reply
}

// BootAnswer accepts a charger, whatever a back end would say: one that is not accepted takes no limits.
func BootAnswer(now time.Time) rpc.Reply {
	return rpc.Result(struct {
		Status      string `json:"status"`
		CurrentTime Stamp  `json:"currentTime"`
		Interval    int    `json:"interval"`
	}{Accepted, StampOf(now), HeartbeatSeconds})
}

// HeartbeatAnswer tells a charger the time.
func HeartbeatAnswer(now time.Time) rpc.Reply {
	return rpc.Result(struct {
		CurrentTime Stamp `json:"currentTime"`
	}{StampOf(now)})
}
