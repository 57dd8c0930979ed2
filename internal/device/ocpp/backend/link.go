package backend

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
	// A message that the back end calls wrong is tried a few times. While the back end itself fails, it is tried for about an hour.
	triesWhenRejected = 3
	triesWhenFailing  = 128
)

var (
	errIdle = errors.New("the charger is away, and nothing waits")

	longTimeouts = rpc.Timeouts{Send: 30 * time.Second, Answer: 30 * time.Second}
)

// Run keeps the link up, while there is a use for it, until ctx ends.
func (b *Backend) Run(ctx context.Context) {
	wait, logged := minBackoff, ""
	for ctx.Err() == nil {
		if !b.needed() {
			b.waitForWork(ctx, time.Hour)
			continue
		}
		began := time.Now()
		err := b.connect(ctx)
		if errors.Is(err, errIdle) || ctx.Err() != nil {
			b.setAccepted(nil, nil)
			continue
		}
		b.setAccepted(nil, err)
		if time.Since(began) > maxBackoff {
			wait, logged = minBackoff, ""
		}
		if logged != err.Error() {
			logged = err.Error()
			b.Logger.Warn("no connection to the back end; retrying", "url", b.Config.URL, "error", err)
		}
		pause(ctx, wait)
		wait = min(2*wait, maxBackoff)
	}
}

func (b *Backend) needed() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	// A refused charger cannot come back until the back end has been tried again.
	return b.online || b.outbox.length() > 0 || b.refusal != nil && b.refusedVersion == b.version
}

// waitForWork waits until there may be work, and reports whether the time ran out first.
func (b *Backend) waitForWork(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-b.wake:
	case <-ctx.Done():
	}
	return false
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func (b *Backend) connect(ctx context.Context) error {
	version, err := b.versionToDial()
	if err != nil {
		return err
	}
	socket, err := b.dial(ctx, version)
	b.noteDial(version, err)
	if err != nil {
		return err
	}
	conn := rpc.NewConn(ctx, socket)
	ended := make(chan error)
	go func() { ended <- conn.Serve(b.commands(version)) }()
	conn.Abort(b.send(conn, version))
	return <-ended
}

// versionToDial returns that of the oldest message, or else the charger's. Once the charger has left
// a version that the back end lacks, its messages in that version are set aside.
func (b *Backend) versionToDial() (string, error) {
	for {
		e, m, err := b.outbox.first()
		charger := b.chargerVersion()
		switch {
		case err != nil || e == nil:
			return cmp.Or(charger, rpc.Version16), err
		case b.Refusal(m.version()) == nil || charger == "" || charger == m.version():
			return m.version(), nil
		}
		b.Logger.Error("a message is in a version that the back end lacks, and is set aside", "action", m.Action, "version", m.version())
		b.outbox.refuse(e)
	}
}

// noteDial records what a dial has shown of the back end's versions.
func (b *Backend) noteDial(version string, err error) {
	refused := errors.Is(err, errOtherVersion)
	b.mu.Lock()
	b.connVersion = version
	switch {
	case refused:
		b.refusedVersion, b.refusal = version, err
	case err == nil && b.refusedVersion == version:
		b.refusedVersion, b.refusal = "", nil
	}
	b.mu.Unlock()
	if refused {
		b.Charger.VersionRefused(version, err)
	}
}

// send delivers the boot, the queue and heartbeats, until the connection fails or is not needed in its version.
func (b *Backend) send(conn *rpc.Conn, version string) error {
	ctx := conn.Context()
	for ctx.Err() == nil {
		e, m, err := b.outbox.first()
		switch {
		case err != nil:
			return err
		case !b.needed(), e != nil && m.version() != version, e == nil && b.chargerVersion() != version:
			return errIdle
		}
		if boot := b.records.boot(version); boot != nil {
			if err := b.register(conn, boot); err != nil {
				return err
			}
			continue
		}
		b.setAccepted(conn, nil)
		switch {
		case e != nil:
			err = b.deliver(conn, e, m)
		case b.outbox.length() == 0 && b.waitForWork(ctx, b.records.heartbeat()):
			_, err = rpc.Call[struct{}](conn, "Heartbeat", struct{}{}, longTimeouts)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// register sends a BootNotification. If the charger is not accepted, it waits as long as it is told to.
func (b *Backend) register(conn *rpc.Conn, boot json.RawMessage) error {
	answer, err := rpc.Call[struct {
		Status  string `json:"status"`
		Seconds int32  `json:"interval"`
	}](conn, "BootNotification", boot, longTimeouts)
	if err != nil {
		return err
	}
	if answer.Status != payload.Accepted {
		b.setAccepted(nil, fmt.Errorf("it answers the charger's boot with %.20q", answer.Status))
		pause(conn.Context(), min(interval(answer.Seconds), 10*time.Minute))
		return nil
	}
	b.records.update(func(r *savedState) {
		r.HeartbeatSeconds = answer.Seconds
		if bytes.Equal(r.Boot, boot) {
			r.Boot = nil
		}
	})
	return nil
}

// interval converts an interval that the back end sent. 0 leaves the choice to the charger.
func interval(seconds int32) time.Duration {
	if seconds <= 0 {
		return time.Minute
	}
	return time.Duration(seconds) * time.Second
}

// deliver takes the oldest message out of the queue, unless the connection fails.
func (b *Backend) deliver(conn *rpc.Conn, e *entry, m message) error {
	starts := m.Action == "StartTransaction"
	if _, delivered := b.records.theirID(m.Transaction); starts && delivered {
		b.outbox.remove(e, nil) // The last run stopped between noting the id and removing the file.
		return nil
	}
	data := m.Payload
	if m.version() == rpc.Version16 {
		data = withTransaction(data, func(ours int) int {
			theirs, _ := b.records.theirID(ours)
			return theirs
		})
	}
	answer, err := b.callWithRetries(conn, m.Action, data, e.digest != "")
	if _, refused := errors.AsType[*rpc.Error](err); refused {
		b.Logger.Error("the back end refuses a message, which is set aside", "error", err)
		if starts {
			b.records.mapID(m.Transaction, unknownTransaction)
		}
		b.outbox.refuse(e)
		return nil
	}
	if err != nil {
		return err
	}
	b.records.learnTag(m.Payload, answer)
	if starts {
		started := struct {
			ID int `json:"transactionId"`
		}{unknownTransaction}
		_ = json.Unmarshal(answer, &started) // Without an id, it stays unknown.
		b.records.mapID(m.Transaction, started.ID)
	}
	b.outbox.remove(e, answer)
	if id := m.authorizes(); id != "" && HasVerdict(answer) && !Allows(answer) {
		b.Charger.TransactionRefused(id)
	}
	return nil
}

// authorizes returns the id of the transaction that the answer to a message may refuse, or "".
func (m message) authorizes() string {
	if m.Action == "StartTransaction" {
		return strconv.Itoa(m.Transaction)
	}
	var event struct {
		Info struct {
			ID payload.Text `json:"transactionId"`
		} `json:"transactionInfo"`
	}
	_ = json.Unmarshal(m.Payload, &event) // Any other message has no such field.
	return string(event.Info.ID)
}

// callWithRetries sends a call. With retry, it sends it again while the answer is an OCPP error.
func (b *Backend) callWithRetries(conn *rpc.Conn, action string, payload json.RawMessage, retry bool) (json.RawMessage, error) {
	for try, wait := 1, minBackoff; ; try, wait = try+1, min(2*wait, maxBackoff) {
		answer, err := rpc.Call[json.RawMessage](conn, action, payload, longTimeouts)
		refusal, refused := errors.AsType[*rpc.Error](err)
		if !refused || !retry {
			return answer, err
		}
		if failing := refusal.Code == rpc.InternalError || refusal.Code == rpc.GenericError; try >= triesWhenFailing || !failing && try >= triesWhenRejected {
			return nil, err
		}
		b.setAccepted(conn, err)
		pause(conn.Context(), wait)
	}
}

// withTransaction replaces a payload's transactionId, if it has one, and keeps every other field.
func withTransaction(payload json.RawMessage, replace func(int) int) json.RawMessage {
	var fields map[string]json.RawMessage
	if json.Unmarshal(payload, &fields) != nil {
		return payload
	}
	id, err := strconv.Atoi(string(fields["transactionId"]))
	if err != nil {
		return payload
	}
	fields["transactionId"] = json.RawMessage(strconv.Itoa(replace(id)))
	return rpc.Result(fields).Payload
}
