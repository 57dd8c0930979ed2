package v201

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

func status(s string) rpc.Reply { return rpc.Result(payload.Status{Status: s}) }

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
	case "TransactionEvent":
		return payload.Handle(ctx, data, l.onTransactionEvent)
	case "MeterValues":
		return payload.Handle(ctx, data, l.onMeterValues)
	case "NotifyEvent":
		return payload.Handle(ctx, data, l.onEvents)
	case "NotifyEVChargingNeeds":
		return payload.Handle(ctx, data, l.onNeeds)
	case "ReportChargingProfiles":
		return payload.Handle(ctx, data, l.onProfiles)
	case "NotifyEVChargingSchedule": // The charger holds the car to the profile, whatever the car plans.
		return status(accepted)
	case "NotifyChargingLimit", "ClearedChargingLimit": // Another's limit can only lower ours.
		return payload.Empty
	case "DataTransfer":
		return l.backend.Ask(action, data, status("UnknownVendorId"))
	case "SignCertificate":
		return l.backend.Ask(action, data, status("Rejected"))
	case "GetCertificateStatus":
		return l.backend.Ask(action, data, status("Failed"))
	case "Get15118EVCertificate":
		return l.backend.Ask(action, data, rpc.Reply{Payload: json.RawMessage(`{"status":"Failed","exiResponse":""}`)})
	case "FirmwareStatusNotification", "LogStatusNotification", "NotifyCustomerInformation", "NotifyDisplayMessages", "NotifyMonitoringReport",
		"NotifyReport", "PublishFirmwareStatusNotification", "ReservationStatusUpdate", "SecurityEventNotification":
		return payload.ReplyIfKept(l.backend.Notify(ctx, action, data), payload.Empty)
	}
	return rpc.Fail(rpc.NotImplemented, "OCPP 2.0.1 has no such call from a charger")
}

func (l *link) onBoot(_ context.Context, r bootNotification, data json.RawMessage) rpc.Reply {
	if r.Reason != "Triggered" { // A charger that was asked to send this has not restarted, and still has its limits.
		l.station.OnReboot()
	}
	l.station.SetNameplate(station.Nameplate{Vendor: string(r.Station.Vendor), Model: string(r.Station.Model), Firmware: string(r.Station.Firmware)})
	l.backend.Boot(data)
	return payload.BootAnswer(time.Now())
}

func (l *link) onStatus(_ context.Context, r statusNotification, data json.RawMessage) rpc.Reply {
	l.onSocket(evse{*r.EVSE, r.Socket}, r.Status, r.Timestamp)
	l.backend.Status(int(*r.EVSE)*(payload.MaxConnector+1)+int(r.Socket), data)
	return payload.Empty
}

func (l *link) onSocket(e evse, s socketStatus, at payload.Stamp) {
	l.setSocket(int(e.ID), max(int(e.Socket), 1), s)
	whole, _ := l.evseStatus(int(e.ID))
	l.station.OnStatus(int(e.ID), whole, at.Time())
}

// onEvents reads the causes of faults, and the statuses of a charger that sends them this way.
func (l *link) onEvents(ctx context.Context, r notifyEvent, data json.RawMessage) rpc.Reply {
	for _, e := range r.Events {
		where := *cmp.Or(e.Component.EVSE, &evse{})
		if !inRange(&where.ID) || !inRange(&where.Socket) {
			continue
		}
		switch name := e.Variable.Name; {
		case name == "AvailabilityState" && e.Component.Name == "Connector" && where.ID > 0:
			l.onSocket(where, socketStatus(e.Value), e.Timestamp)
		case name != "Problem" && name != "Tripped":
		case e.Cleared || strings.EqualFold(string(e.Value), "false"):
			l.station.OnFault(int(where.ID), "")
		default:
			l.station.OnFault(int(where.ID), strings.TrimSpace(e.Component.Name+" "+string(e.TechCode)))
		}
	}
	return payload.ReplyIfKept(l.backend.Notify(ctx, "NotifyEvent", data), payload.Empty)
}

func (l *link) onAuthorize(_ context.Context, r authorize, data json.RawMessage) rpc.Reply {
	reply := l.backend.Ask("Authorize", data, l.authorizeByRule(r.Token))
	l.station.OnVerdict(backend.Allows(reply.Payload))
	return reply
}

func (l *link) authorizeByRule(token *idToken) rpc.Reply {
	verdict := "Invalid"
	if l.station.Authorizes(string(token.ID)) {
		verdict = accepted
	}
	return rpc.Result(tokenAnswer{payload.Status{Status: verdict}})
}

func (l *link) onMeterValues(ctx context.Context, r meterValues, data json.RawMessage) rpc.Reply {
	l.station.OnSamples(int(*r.EVSE), "", payload.Samples(r.Values))
	return payload.ReplyIfKept(l.backend.Record(ctx, "MeterValues", data), payload.Empty)
}

// onNeeds keeps the needs from the back end, which could only answer them with a profile.
func (l *link) onNeeds(_ context.Context, r chargingNeeds, _ json.RawMessage) rpc.Reply {
	verdict := "Processing" // The limit comes with the next write.
	if l.station.Limited(int(*r.EVSE)) {
		verdict = accepted
	}
	reply := status(verdict)
	reply.After = func() { // The profile must follow the answer.
		l.station.OnNeeds(int(*r.EVSE), r.needs())
		l.station.SaveStays()
	}
	return reply
}
