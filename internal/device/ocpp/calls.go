package ocpp

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	heartbeatSeconds = 60
	// maxNoticeBytes bounds the payloads that are kept in memory, far above what their schemas allow.
	maxNoticeBytes = 8 << 10
)

var empty = rpc.Result(struct{}{})

// handler answers the calls that arrive on a link.
func (s *Station) handler(l *link) rpc.Handler {
	return func(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
		reply := s.answer(ctx, action, payload)
		s.saveStays()
		booted, after := action == "BootNotification" && !s.isReady(), reply.After
		reply.After = func() {
			if after != nil {
				after()
			}
			if booted {
				signal(l.booted)
			}
			signal(l.spoke)
		}
		return reply
	}
}

func (s *Station) answer(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
	if (action == "BootNotification" || action == "StatusNotification") && len(payload) > maxNoticeBytes {
		return rpc.Fail(rpc.FormationViolation, "the payload is too long")
	}
	switch action {
	case "Heartbeat":
		return rpc.Result(heartbeatAnswer{stampOf(time.Now())})
	case "BootNotification":
		return decode(ctx, payload, s.onBoot)
	case "StatusNotification":
		return decode(ctx, payload, s.onStatus)
	case "Authorize":
		return decode(ctx, payload, s.onAuthorize)
	case "StartTransaction":
		return decode(ctx, payload, s.onStart)
	case "StopTransaction":
		return decode(ctx, payload, s.onStop)
	case "MeterValues":
		return decode(ctx, payload, s.onMeterValues)
	case "DataTransfer":
		return s.ask(action, payload, rpc.Result(statusAnswer{"UnknownVendorId"}))
	case "SignCertificate":
		return s.ask(action, payload, rpc.Result(statusAnswer{"Rejected"}))
	case "DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification",
		"SecurityEventNotification", "SignedFirmwareStatusNotification":
		if s.backend == nil {
			return empty
		}
		return unlessUnsafe(s.backend.Notify(ctx, action, payload), empty)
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

// unlessUnsafe refuses a message that could not be kept for the back end, so that the charger sends it again.
func unlessUnsafe(err error, reply rpc.Reply) rpc.Reply {
	if err != nil {
		return rpc.Fail(rpc.InternalError, err.Error())
	}
	return reply
}

// ask returns the back end's answer, if there is one to be had.
func (s *Station) ask(action string, payload json.RawMessage, otherwise rpc.Reply) rpc.Reply {
	if s.backend != nil {
		if answer, err := s.backend.Ask(action, payload); err == nil {
			return rpc.Reply{Payload: answer}
		}
	}
	return otherwise
}

// onBoot accepts the charger whatever the back end thinks of it: one that is not accepted takes no limits.
func (s *Station) onBoot(_ context.Context, r bootNotification, payload json.RawMessage) rpc.Reply {
	s.change(func() {
		if time.Since(s.bootAskedAt) < answerWithin { // It has lost nothing, and the site need not make room for it.
			s.bootAskedAt = time.Time{}
			return
		}
		s.doubt()
		for _, c := range s.connectors {
			c.resets++
			c.stay.onBoot()
			c.status, c.draw = "", nil
			if c.inForce != nil && c.inForce.schedule.SessionOnly {
				c.inForce = &write{schedule: c.inForce.schedule} // The car may have been swapped in the dark.
			}
		}
	})
	s.records.setBoot(r)
	if s.backend != nil {
		s.backend.Boot(payload)
	}
	return rpc.Result(bootAnswer{accepted, stampOf(time.Now()), heartbeatSeconds})
}

// changeConnector runs f if the connector is one of ours.
func (s *Station) changeConnector(number int, f func(*Connector, time.Time), stamps ...stamp) {
	s.change(func() {
		now := time.Now()
		for _, at := range stamps {
			s.observeClock(at, now)
		}
		if c := s.Connector(number); c != nil {
			f(c, now)
		}
	})
}

func (s *Station) onStatus(_ context.Context, r statusNotification, payload json.RawMessage) rpc.Reply {
	s.changeConnector(*r.Connector, func(c *Connector, now time.Time) { c.onStatus(r.Status, now) }, r.Timestamp)
	if s.backend != nil {
		s.backend.Status(*r.Connector, payload)
	}
	return empty
}

func (s *Station) onAuthorize(_ context.Context, r authorize, payload json.RawMessage) rpc.Reply {
	return s.ask("Authorize", payload, rpc.Result(tagAnswer{s.authorizeByRule(r.Tag)}))
}

func (s *Station) authorizeByRule(tag string) backend.TagInfo {
	known := containsFold(s.config.IDTags, tag) || s.backend != nil && s.backend.Knows(tag) ||
		tag != "" && strings.EqualFold(tag, s.config.StartTag)
	if s.config.Authorize == config.AuthorizeAll || s.config.Authorize == config.AuthorizeKnown && known {
		return backend.TagInfo{Status: accepted}
	}
	return backend.TagInfo{Status: "Invalid"}
}

func (s *Station) onStart(ctx context.Context, r startTransaction, payload json.RawMessage) rpc.Reply {
	arrived := time.Now()
	s.change(func() { s.observeClock(r.Timestamp, arrived) })
	answer := startAnswer{s.authorizeByRule(r.Tag), s.records.transactionID(r, arrived)}
	if s.backend != nil {
		verdict, err := s.backend.Start(ctx, answer.Transaction, payload)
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
		s.changeConnector(r.Connector, func(c *Connector, now time.Time) {
			c.onStart(answer.Transaction, r, now)
			if answer.Info.Status != accepted {
				c.turnedAway = answer.Transaction
			}
		})
		s.saveStays()
	}
	return reply
}

func (s *Station) onStop(ctx context.Context, r stopTransaction, payload json.RawMessage) rpc.Reply {
	s.change(func() {
		now := time.Now()
		s.observeClock(r.Timestamp, now)
		for _, c := range s.connectors {
			if c.stay.Name != "" && c.stay.Phase != waiting && c.stay.Transaction == *r.Transaction {
				c.onStop(r, now)
			}
		}
	})
	return s.record(ctx, "StopTransaction", payload)
}

func (s *Station) onMeterValues(ctx context.Context, r meterValues, payload json.RawMessage) rpc.Reply {
	stamps := make([]stamp, len(r.Values))
	for i, value := range r.Values {
		stamps[i] = value.Timestamp
	}
	s.changeConnector(*r.Connector, func(c *Connector, now time.Time) { c.onMeterValues(r, now) }, stamps...)
	return s.record(ctx, "MeterValues", payload)
}

func (s *Station) record(ctx context.Context, action string, payload json.RawMessage) rpc.Reply {
	if s.backend == nil {
		return empty
	}
	return unlessUnsafe(s.backend.Record(ctx, action, payload), empty)
}
