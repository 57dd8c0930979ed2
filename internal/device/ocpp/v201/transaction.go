package v201

import (
	"context"
	"encoding/json"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// onTransactionEvent tells the station before it waits for the back end, so that no limit waits for that.
func (l *link) onTransactionEvent(ctx context.Context, r transactionEvent, data json.RawMessage) rpc.Reply {
	id := station.TransactionID(r.Transaction.ID)
	number := l.evseOf(r)
	reply := payload.Empty
	if r.Token != nil {
		reply = l.authorizeByRule(r.Token)
	}
	routine := r.Trigger == "MeterValuePeriodic" || r.Trigger == "MeterValueClock" || r.Trigger == "Trigger"
	if routine {
		l.station.OnMeasurementTime(r.Timestamp.Time())
	} else {
		l.station.OnTimestamp(r.Timestamp.Time())
	}
	if r.Type == "Ended" {
		l.onEnded(r, number)
	} else {
		l.onRunning(r, number)
	}

	theirs, err := l.backend.Event(ctx, data)
	if err != nil {
		return rpc.Fail(rpc.InternalError, err.Error())
	}
	if backend.HasVerdict(theirs) || theirs != nil && r.Token == nil {
		reply = rpc.Reply{Payload: theirs}
	}
	if r.Token != nil && r.Type != "Ended" && !r.withdrawn() && !routine {
		l.station.OnTransactionVerdict(id, backend.Allows(reply.Payload))
	}
	return reply
}

// evseOf returns the EVSE that an event is about, or 0 if that cannot be known.
func (l *link) evseOf(r transactionEvent) int {
	if r.EVSE != nil && r.EVSE.ID > 0 {
		return int(r.EVSE.ID)
	}
	if number, known := l.station.ConnectorOf(station.TransactionID(r.Transaction.ID)); known {
		return number
	}
	return l.station.OnlyCandidate()
}

func (l *link) onRunning(r transactionEvent, number int) {
	id := station.TransactionID(r.Transaction.ID)
	start := station.Start{Connector: number, Transaction: id, At: r.Timestamp.Time(), Running: r.Type != "Started"}
	if r.Token != nil && !r.withdrawn() {
		start.Card = station.Card{ID: string(r.Token.ID), Kind: r.Token.Type}
	}
	l.station.OnStart(start)
	if number == 0 {
		return
	}
	if status, stated := r.status(); stated {
		l.station.OnStatus(number, status, nil)
	}
	l.station.OnSamples(number, "", payload.Samples(r.Values))
}

// onEnded reads only the last register: an Ended event may carry the samples of the whole transaction.
func (l *link) onEnded(r transactionEvent, number int) {
	stop := station.Stop{Transaction: station.TransactionID(r.Transaction.ID), MeterWh: payload.LastEnergyWh(r.Values), At: r.Timestamp.Time(), Cause: r.cause()}
	l.station.OnStop(stop)
	// Statuses overtake queued events, so the events before this one may have hidden that the car has gone.
	if status, _ := l.evseStatus(number); status == station.Vacant {
		l.station.OnStatus(number, status, nil)
	}
}
