package v16

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const (
	heartbeatSeconds = 60
	// maxNoticeBytes bounds the payloads that are kept in memory, far above what their schemas allow.
	maxNoticeBytes = 8 << 10
)

var empty = rpc.Result(struct{}{})

// handle answers a call from the charger. Once the answer is sent, it wakes keepConfigured.
func (l *link) handle(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
	reply := l.answer(ctx, action, payload)
	l.station.SaveStays()
	booted, after := action == "BootNotification" && !l.station.Ready(), reply.After
	reply.After = func() {
		if after != nil {
			after()
		}
		if booted {
			signal(l.booted)
		}
		signal(l.answered)
	}
	return reply
}

func (l *link) answer(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
	if (action == "BootNotification" || action == "StatusNotification") && len(payload) > maxNoticeBytes {
		return rpc.Fail(rpc.FormationViolation, "the payload is too long")
	}
	switch action {
	case "Heartbeat":
		return rpc.Result(heartbeatAnswer{stampOf(time.Now())})
	case "BootNotification":
		return decode(ctx, payload, l.onBoot)
	case "StatusNotification":
		return decode(ctx, payload, l.onStatus)
	case "Authorize":
		return decode(ctx, payload, l.onAuthorize)
	case "StartTransaction":
		return decode(ctx, payload, l.onStart)
	case "StopTransaction":
		return decode(ctx, payload, l.onStop)
	case "MeterValues":
		return decode(ctx, payload, l.onMeterValues)
	case "DataTransfer":
		return l.askBackend(action, payload, rpc.Result(statusAnswer{"UnknownVendorId"}))
	case "SignCertificate":
		return l.askBackend(action, payload, rpc.Result(statusAnswer{"Rejected"}))
	case "DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification",
		"SecurityEventNotification", "SignedFirmwareStatusNotification":
		if l.backend == nil {
			return empty
		}
		return replyIfKept(l.backend.Notify(ctx, action, payload), empty)
	}
	return rpc.Fail(rpc.NotImplemented, "OCPP 1.6 has no such call from a charger")
}

func decode[R request](ctx context.Context, payload json.RawMessage, handle func(context.Context, R, json.RawMessage) rpc.Reply) rpc.Reply {
	var r R
	err := json.Unmarshal(payload, &r)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return rpc.Fail("TypeConstraintViolation", wrong.Field+" has the wrong type")
	}
	if err == nil {
		err = r.check()
	}
	if err != nil {
		return rpc.Fail("ProtocolError", err.Error())
	}
	return handle(ctx, r, payload)
}

// replyIfKept refuses a message that could not be kept for the back end, so that the charger sends it again.
func replyIfKept(err error, reply rpc.Reply) rpc.Reply {
	if err != nil {
		return rpc.Fail(rpc.InternalError, err.Error())
	}
	return reply
}

// askBackend returns the back end's answer, if there is one to be had.
func (l *link) askBackend(action string, payload json.RawMessage, otherwise rpc.Reply) rpc.Reply {
	if l.backend != nil {
		if answer, err := l.backend.Ask(action, payload); err == nil {
			return rpc.Reply{Payload: answer}
		}
	}
	return otherwise
}

// onBoot accepts the charger whatever the back end answers: one that is not accepted takes no limits.
func (l *link) onBoot(_ context.Context, r bootNotification, payload json.RawMessage) rpc.Reply {
	if !l.takeBootRequest() { // A charger that was asked to send this has not restarted, and still has its limits.
		l.station.OnReboot()
	}
	l.station.SetNameplate(station.Nameplate(r))
	if l.backend != nil {
		l.backend.Boot(payload)
	}
	return rpc.Result(bootAnswer{accepted, stampOf(time.Now()), heartbeatSeconds})
}

func (l *link) onStatus(_ context.Context, r statusNotification, payload json.RawMessage) rpc.Reply {
	l.station.OnStatus(*r.Connector, r.Status.parse(), r.Timestamp.parse())
	if l.backend != nil {
		l.backend.Status(*r.Connector, payload)
	}
	return empty
}

func (l *link) onAuthorize(_ context.Context, r authorize, payload json.RawMessage) rpc.Reply {
	return l.askBackend("Authorize", payload, rpc.Result(tagAnswer{l.authorizeByRule(r.Tag)}))
}

func (l *link) authorizeByRule(tag string) backend.TagInfo {
	if l.station.Authorizes(tag) {
		return backend.TagInfo{Status: accepted}
	}
	return backend.TagInfo{Status: "Invalid"}
}

func (l *link) onStart(ctx context.Context, r startTransaction, payload json.RawMessage) rpc.Reply {
	arrived := time.Now()
	l.station.OnTimestamp(r.Timestamp.parse())
	key := fmt.Sprintf("%d %.40s %v %s", r.Connector, r.Timestamp, *r.MeterWh, r.Tag) // It is stored, so its form is fixed.
	answer := startAnswer{l.authorizeByRule(r.Tag), l.station.AssignTransactionID(key, arrived)}
	if l.backend != nil {
		verdict, err := l.backend.Start(ctx, answer.Transaction, payload)
		if err != nil {
			return rpc.Fail(rpc.InternalError, err.Error())
		}
		if verdict != nil {
			answer.Info = *verdict
		}
	}
	reply := rpc.Result(answer)
	// A profile may name the transaction only once the charger knows its id.
	reply.After = func() {
		l.station.OnStart(station.Start{
			Connector: r.Connector, Transaction: idOf(answer.Transaction), Tag: r.Tag,
			MeterWh: *r.MeterWh, At: r.Timestamp.parse(), Rejected: answer.Info.Status != accepted,
		})
		l.station.SaveStays()
	}
	return reply
}

func (l *link) onStop(ctx context.Context, r stopTransaction, payload json.RawMessage) rpc.Reply {
	l.station.OnStop(station.Stop{Transaction: idOf(*r.Transaction), MeterWh: r.MeterWh, At: r.Timestamp.parse(), Cause: r.Reason.parse()})
	return l.queueForBackend(ctx, "StopTransaction", payload)
}

func (l *link) onMeterValues(ctx context.Context, r meterValues, payload json.RawMessage) rpc.Reply {
	var id station.TransactionID
	if r.Transaction != nil && *r.Transaction > 0 {
		id = idOf(*r.Transaction)
	}
	var samples []station.Sample
	for _, entry := range joinByTimestamp(r.Values) {
		samples = append(samples, readSample(entry))
	}
	l.station.OnSamples(*r.Connector, id, samples)
	return l.queueForBackend(ctx, "MeterValues", payload)
}

func (l *link) queueForBackend(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
	if l.backend == nil {
		return empty
	}
	return replyIfKept(l.backend.Record(ctx, action, payload), empty)
}
