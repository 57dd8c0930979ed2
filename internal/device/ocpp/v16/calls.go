package v16

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// answer handles a call from the charger.
func (l *link) answer(ctx context.Context, action string, data json.RawMessage) rpc.Reply {
	if (action == "BootNotification" || action == "StatusNotification") && len(data) > payload.MaxNoticeBytes {
		return rpc.Fail(rpc.FormationViolation, "the payload is too long")
	}
	switch action {
	case "Heartbeat":
		l.backend.Heartbeat()
		return payload.HeartbeatAnswer(time.Now())
	case "BootNotification":
		return payload.Handle(ctx, data, l.onBoot)
	case "StatusNotification":
		return payload.Handle(ctx, data, l.onStatus)
	case "Authorize":
		return payload.Handle(ctx, data, l.onAuthorize)
	case "StartTransaction":
		return payload.Handle(ctx, data, l.onStart)
	case "StopTransaction":
		return payload.Handle(ctx, data, l.onStop)
	case "MeterValues":
		return payload.Handle(ctx, data, l.onMeterValues)
	case "DataTransfer":
		return l.backend.Ask(action, data, rpc.Result(payload.Status{Status: "UnknownVendorId"}))
	case "SignCertificate":
		return l.backend.Ask(action, data, rpc.Result(payload.Status{Status: "Rejected"}))
	case "DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification",
		"SecurityEventNotification", "SignedFirmwareStatusNotification":
		return payload.ReplyIfKept(l.backend.Notify(ctx, action, data), payload.Empty)
	}
	return rpc.Fail(rpc.NotImplemented, "OCPP 1.6 has no such call from a charger")
}

func (l *link) onBoot(_ context.Context, r bootNotification, data json.RawMessage) rpc.Reply {
	if !l.takeBootRequest() { // A charger that was asked to send this has not restarted, and still has its limits.
		l.station.OnReboot()
	}
	l.station.SetNameplate(station.Nameplate{Vendor: string(r.Vendor), Model: string(r.Model), Firmware: string(r.Firmware)})
	l.backend.Boot(data)
	return payload.BootAnswer(time.Now())
}

func (l *link) onStatus(_ context.Context, r statusNotification, data json.RawMessage) rpc.Reply {
	connector := int(*r.Connector)
	l.station.OnFault(connector, r.fault())
	l.station.OnStatus(connector, r.Status.parse(), r.Timestamp.Time())
	l.backend.Status(connector, data)
	return payload.Empty
}

func (l *link) onAuthorize(_ context.Context, r authorize, data json.RawMessage) rpc.Reply {
	reply := l.backend.Ask("Authorize", data, rpc.Result(tagAnswer{l.authorizeByRule(string(r.Tag))}))
	l.station.OnVerdict(backend.Allows(reply.Payload))
	return reply
}

func (l *link) authorizeByRule(tag string) tagInfo {
	if l.station.Authorizes(tag) {
		return tagInfo{Status: accepted}
	}
	return tagInfo{Status: "Invalid"}
}

func (l *link) onStart(ctx context.Context, r startTransaction, data json.RawMessage) rpc.Reply {
	arrived, tag := time.Now(), string(r.Tag)
	l.station.OnTimestamp(r.Timestamp.Time())
	key := fmt.Sprintf("%d %.40s %v %s", r.Connector, r.Timestamp, r.MeterWh.Value, tag) // It is stored, so its form is fixed.
	answer := startAnswer{l.authorizeByRule(tag), l.station.AssignTransactionID(key, arrived)}
	theirs, err := l.backend.Start(ctx, answer.Transaction, data)
	if err != nil {
		return rpc.Fail(rpc.InternalError, err.Error())
	}
	var verdict tagAnswer
	if json.Unmarshal(theirs, &verdict) == nil && verdict.Info.Status != "" {
		answer.Info = verdict.Info
	}
	reply := rpc.Result(answer)
	start := station.Start{
		Connector: int(r.Connector), Transaction: idOf(answer.Transaction), Card: station.Card{ID: tag},
		MeterWh: r.MeterWh.Pointer(), At: r.Timestamp.Time(),
	}
	if answer.Info.Status == accepted {
		l.station.ExpectStart(start)
	}
	// A profile may name the transaction only once the charger knows its id.
	reply.After = func() {
		l.station.OnStart(start)
		l.station.OnTransactionVerdict(idOf(answer.Transaction), answer.Info.Status == accepted)
		l.station.SaveStays()
	}
	return reply
}

func (l *link) onStop(ctx context.Context, r stopTransaction, data json.RawMessage) rpc.Reply {
	l.station.OnStop(station.Stop{Transaction: idOf(int(*r.Transaction)), MeterWh: r.MeterWh.Pointer(), At: r.Timestamp.Time(), Cause: r.cause()})
	return payload.ReplyIfKept(l.backend.Record(ctx, "StopTransaction", data), payload.Empty)
}

func (l *link) onMeterValues(ctx context.Context, r meterValues, data json.RawMessage) rpc.Reply {
	var id station.TransactionID
	if number := numberOf(station.TransactionID(r.Transaction)); number != nil && *number > 0 {
		id = idOf(*number)
	}
	l.station.OnSamples(int(*r.Connector), id, payload.Samples(r.Values))
	return payload.ReplyIfKept(l.backend.Record(ctx, "MeterValues", data), payload.Empty)
}
