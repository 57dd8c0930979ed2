package rpc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"
)

// The limits on a peer.
const (
	// MaxFrameBytes leaves room for a StopTransaction that carries a long session's samples.
	MaxFrameBytes = 1 << 20
	// maxWaitingCalls is generous: a peer should wait for each answer.
	maxWaitingCalls = 16
	framesPerSecond = 50
	framesInBurst   = 200
)

const (
	// turnTimeout is how long an unanswered call holds up the next, so that a slow command cannot delay a limit.
	turnTimeout  = 2 * time.Second
	writeTimeout = 5 * time.Second
	pingInterval = 30 * time.Second
	// A peer is gone when it has sent nothing for lostAfter. One that answers no ping gets
	// lostWithoutPongs, which spans two of its heartbeats.
	lostAfter        = 55 * time.Second
	lostWithoutPongs = 150 * time.Second
)

var (
	errFlood  = errors.New("the peer sends too many frames")
	errSilent = errors.New("the peer has fallen silent")
)

// Reply answers a call.
type Reply struct {
	Payload json.RawMessage
	Err     *Error
	// After, if set, runs once the answer has been sent.
	After func()
}

// Result answers with a payload.
func Result[T any](payload T) Reply {
	data, err := json.Marshal(payload)
	if err != nil {
		return Fail(InternalError, err.Error())
	}
	return Reply{Payload: data}
}

// Fail answers with a CALLERROR.
func Fail(code, description string) Reply { return Reply{Err: &Error{code, description}} }

// Handler answers the peer's calls, one at a time.
type Handler func(ctx context.Context, action string, payload json.RawMessage) Reply

// Conn is one connection, in either role. It is safe for concurrent use.
type Conn struct {
	socket *websocket.Conn
	ctx    context.Context // ends with the connection, and carries the cause
	end    context.CancelCauseFunc
	turn   chan struct{}

	mu sync.Mutex
	// heardAt is when the last frame came.
	heardAt time.Time
	waiting map[string]chan Frame
}

// NewConn takes over a socket until ctx ends. Serve must follow.
func NewConn(ctx context.Context, socket *websocket.Conn) *Conn {
	socket.SetReadLimit(MaxFrameBytes)
	c := &Conn{socket: socket, turn: make(chan struct{}, 1), waiting: map[string]chan Frame{}, heardAt: time.Now()}
	c.ctx, c.end = context.WithCancelCause(ctx)
	return c
}

// Context ends with the connection.
func (c *Conn) Context() context.Context { return c.ctx }

// Abort drops the connection, and makes Serve return the cause.
func (c *Conn) Abort(cause error) { c.end(cause) }

// Serve runs the connection, and returns why it ended.
func (c *Conn) Serve(handle Handler) error {
	calls := make(chan Frame, maxWaitingCalls)
	var running sync.WaitGroup
	running.Go(func() { c.end(c.answer(calls, handle)) })
	running.Go(func() { c.end(c.ping()) })
	c.end(c.read(calls))
	_ = c.socket.CloseNow()
	running.Wait()
	return context.Cause(c.ctx)
}

func (c *Conn) read(calls chan<- Frame) error {
	unexpected := rate.NewLimiter(1, maxWaitingCalls)
	for {
		_, data, err := c.socket.Read(c.ctx)
		if err != nil {
			return err
		}
		c.noteLife()
		// A bad frame is dropped. If its id can be read, the call that it makes or answers fails at once.
		f, err := Parse(data)
		if err != nil {
			f.Err = &Error{FormationViolation, err.Error()}
		}
		switch {
		case f.Kind == KindCall:
			select {
			case calls <- f:
			default:
				return errFlood
			}
		case f.Kind != KindResult && f.Kind != KindError || !c.deliver(f):
			if !unexpected.Allow() {
				return errFlood
			}
		}
	}
}

func (c *Conn) deliver(f Frame) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	answer, ok := c.waiting[f.ID]
	if ok {
		delete(c.waiting, f.ID)
		answer <- f
	}
	return ok
}

// answer slows a fast caller down, and does not cut it off: a charger that was offline has many messages queued.
func (c *Conn) answer(calls <-chan Frame, handle Handler) error {
	pace := rate.NewLimiter(framesPerSecond, framesInBurst)
	for {
		var call Frame
		select {
		case call = <-calls:
		case <-c.ctx.Done():
			return c.ctx.Err()
		}
		if err := pace.Wait(c.ctx); err != nil {
			return err
		}
		reply := Reply{Err: call.Err}
		if reply.Err == nil {
			reply = handle(c.ctx, call.Action, call.Payload)
		}
		f := Frame{Kind: KindResult, ID: call.ID, Payload: reply.Payload}
		if reply.Err != nil {
			f.Kind, f.Err = KindError, c.inOwnVersion(reply.Err)
		}
		err := c.write(f)
		if reply.After != nil {
			reply.After()
		}
		if err != nil {
			return err
		}
	}
}

// inOwnVersion spells an error's code as the connection's version does.
func (c *Conn) inOwnVersion(e *Error) *Error {
	if e.Code == FormationViolation && strings.EqualFold(c.socket.Subprotocol(), Version201) {
		return &Error{"FormatViolation", e.Description}
	}
	return e
}

func (c *Conn) noteLife() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.heardAt = time.Now()
}

func (c *Conn) silence() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Since(c.heardAt)
}

// ping returns once the peer is gone. Any frame counts as life, since some peers answer no ping.
func (c *Conn) ping() error {
	patience := lostWithoutPongs
	tick := time.NewTicker(pingInterval)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
		case <-c.ctx.Done():
			return c.ctx.Err()
		}
		ctx, cancel := context.WithTimeout(c.ctx, pingInterval)
		err := c.socket.Ping(ctx)
		cancel()
		if err == nil {
			c.noteLife()
			patience = lostAfter
		}
		if c.silence() > patience {
			return errSilent
		}
	}
}

func (c *Conn) write(f Frame) error {
	data, err := f.Marshal()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.ctx, writeTimeout)
	defer cancel()
	return c.socket.Write(ctx, websocket.MessageText, data)
}

// Timeouts bound a call.
type Timeouts struct {
	// Send is how long the call may wait for its turn. After that it is never sent.
	Send time.Duration
	// Answer counts from when its turn comes.
	Answer time.Duration
}

// What a call returns when one of its Timeouts passes.
var (
	ErrNotSent    = errors.New("the call could not be sent in time")
	ErrUnanswered = errors.New("the call was not answered in time")
)

// Call sends a request and decodes the result. A CALLERROR comes back as an *Error.
func Call[Response, Request any](c *Conn, action string, request Request, t Timeouts) (response Response, err error) {
	payload, err := json.Marshal(request)
	if err == nil {
		payload, err = c.call(Frame{Kind: KindCall, ID: rand.Text(), Action: action, Payload: payload}, t)
	}
	if err == nil && json.Unmarshal(payload, &response) != nil {
		err = &Error{FormationViolation, "the answer does not fit its schema"}
	}
	if err != nil {
		return response, fmt.Errorf("%s: %w", action, err)
	}
	return response, nil
}

func (c *Conn) call(f Frame, t Timeouts) (json.RawMessage, error) {
	if t.Send <= 0 {
		return nil, ErrNotSent
	}
	select {
	case c.turn <- struct{}{}:
	case <-time.After(t.Send):
		return nil, ErrNotSent
	case <-c.ctx.Done():
		return nil, c.endedError()
	}
	yield := sync.OnceFunc(func() { <-c.turn })
	defer yield()
	defer time.AfterFunc(turnTimeout, yield).Stop()

	answer := make(chan Frame, 1)
	c.mu.Lock()
	c.waiting[f.ID] = answer
	c.mu.Unlock()
	defer c.deliver(Frame{ID: f.ID}) // This forgets a call that is still unanswered.
	late := time.After(t.Answer)
	if err := c.write(f); err != nil {
		c.end(err)
		return nil, c.endedError()
	}
	select {
	case f = <-answer:
	case <-late:
		return nil, ErrUnanswered
	case <-c.ctx.Done():
		return nil, c.endedError()
	}
	if f.Err != nil {
		return nil, f.Err
	}
	return f.Payload, nil
}

func (c *Conn) endedError() error {
	return fmt.Errorf("the connection ended: %w", context.Cause(c.ctx))
}
