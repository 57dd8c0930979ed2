// Package rpc is OCPP-J: calls and their answers as JSON arrays on a WebSocket.
package rpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// Kind is a frame's message type.
type Kind int

// The kinds of frame.
const (
	KindCall   Kind = 2
	KindResult Kind = 3
	KindError  Kind = 4
)

// The error codes that we send.
const (
	NotImplemented     = "NotImplemented"
	InternalError      = "InternalError"
	FormationViolation = "FormationViolation"
	GenericError       = "GenericError"
)

// maxIDBytes is above OCPP's 36, which some chargers pass.
const maxIDBytes = 128

// Error is a CALLERROR.
type Error struct {
	Code        string
	Description string
}

func (e *Error) Error() string { return fmt.Sprintf("OCPP error %.40q: %.200q", e.Code, e.Description) }

// Frame is one message. A call has an Action and a Payload, a result a Payload, and an error an Err.
type Frame struct {
	Kind    Kind
	ID      string
	Action  string
	Payload json.RawMessage
	Err     *Error
}

// Parse reads a frame. After an error, the frame holds its Kind and ID if those could be read.
func Parse(data []byte) (Frame, error) {
	var f Frame
	var parts []json.RawMessage
	if !utf8.Valid(data) || json.Unmarshal(data, &parts) != nil || len(parts) < 2 {
		return Frame{}, errors.New("the frame is not a JSON array with a type and an id")
	}
	if json.Unmarshal(parts[0], &f.Kind) != nil || json.Unmarshal(parts[1], &f.ID) != nil || f.ID == "" || len(f.ID) > maxIDBytes {
		return Frame{}, errors.New("the frame has no usable type and id")
	}
	parts = parts[2:]
	switch {
	case f.Kind == KindCall && len(parts) == 2 && json.Unmarshal(parts[0], &f.Action) == nil && f.Action != "":
		return f.withPayload(parts[1])
	case f.Kind == KindResult && len(parts) == 1:
		return f.withPayload(parts[0])
	case f.Kind == KindError && len(parts) > 0:
		f.Err = new(Error)
		if len(parts) > 1 {
			_ = json.Unmarshal(parts[1], &f.Err.Description) // It is an error whatever it says.
		}
		return f, json.Unmarshal(parts[0], &f.Err.Code)
	}
	return f, errors.New("the frame is not a call, a result or an error")
}

func (f Frame) withPayload(payload json.RawMessage) (Frame, error) {
	switch {
	case bytes.Equal(payload, []byte("null")): // OCPP-J allows it for an empty payload.
		f.Payload = json.RawMessage("{}")
	case payload[0] == '{':
		f.Payload = payload
	default:
		return f, errors.New("the payload is not an object")
	}
	return f, nil
}

// Marshal writes the frame.
func (f Frame) Marshal() ([]byte, error) {
	switch f.Kind {
	case KindCall:
		return json.Marshal([]any{f.Kind, f.ID, f.Action, f.Payload})
	case KindResult:
		return json.Marshal([]any{f.Kind, f.ID, f.Payload})
	default:
		return json.Marshal([]any{KindError, f.ID, f.Err.Code, f.Err.Description, struct{}{}})
	}
}
