// Package rpc is OCPP-J: calls and their answers as JSON arrays on a WebSocket.
package rpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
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

// The versions of OCPP, by their WebSocket subprotocols.
const (
	Version16  = "ocpp1.6"
	Version201 = "ocpp2.0.1"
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
	data = asUTF8(data)
	if json.Unmarshal(data, &parts) != nil || len(parts) < 2 {
		if head := frameHead.FindSubmatch(data); head != nil {
			f.Kind, f.ID = Kind(head[1][0]-'0'), string(head[2])
		}
		return f, errors.New("the frame is not a JSON array with a type and an id")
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

// frameHead finds the type and id of a frame that is cut short, or broken further on.
var frameHead = regexp.MustCompile(`^\s*\[\s*([234])\s*,\s*"([^"\\]{1,128})"`)

// asUTF8 reads each byte that is not UTF-8 as Latin-1. Two cards with such ids then stay distinct.
func asUTF8(data []byte) []byte {
	if utf8.Valid(data) {
		return data
	}
	var text []byte
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size == 1 {
			r = rune(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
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
