package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// resendRecordsEvery is how long an agent waits for a receipt.
	resendRecordsEvery = 5 * time.Second
	// saveEnergyEvery is how often a stay is saved for its energy alone. After a crash, the charger's meter gives the rest back.
	saveEnergyEvery = 5 * time.Minute
)

// recorder keeps the records of a live site's stays, and hands them to the site's server.
type recorder struct {
	bay    savedBay
	outbox records.Outbox
	files  *recordFiles

	// saved describes the stay as it was last given to the files, at savedAt.
	saved   stayMark
	savedWh int64
	savedAt time.Time
	// batchAt is when the outbox was last sent, and present what the broker was last given.
	batchAt time.Time
	present []byte
	// onlineSince is zero while the charger is out of reach.
	onlineSince time.Time
}

// stayMark is what is saved as soon as it changes.
type stayMark struct {
	id, card, transaction string
	metered               bool
	promise               records.Promise
	closed                bool
}

func newRecorder(dir string) *recorder {
	r := &recorder{files: newRecordFiles(dir)}
	r.bay, r.outbox = r.files.load()
	return r
}

// save has the files brought up to date, if that is worth a write.
func (r *recorder) save(now time.Time, outboxChanged bool) {
	mark, wh := stayMark{closed: r.bay.Closed}, int64(0)
	if stay := r.bay.Open; stay != nil {
		mark.id, mark.card, mark.metered, mark.promise, wh = stay.ID, stay.Card, stay.MeterStartWh != nil, stay.Promise, stay.EnergyWh
		mark.transaction = stay.Transaction
	}
	since := now.Sub(r.savedAt)
	if outboxChanged || mark != r.saved || wh != r.savedWh && since >= saveEnergyEvery || r.files.failure() != nil && since >= saveEvery {
		r.saved, r.savedWh, r.savedAt = mark, wh, now
		r.files.save(savedBay{r.bay.Clone(), r.bay.Closed}, r.outbox, outboxChanged)
	}
}

func (r *recorder) close() {
	r.files.save(savedBay{r.bay.Clone(), r.bay.Closed}, r.outbox, false)
	r.files.close()
}

// startRecords tells a new core whether its bay is closed.
func (s *liveSite) startRecords(now time.Time) {
	r := s.recorder
	// With no server, nobody could open the bay again.
	r.bay.Closed = r.bay.Closed && s.cfg.Site.Server != ""
	r.present = nil
	s.SetClosed(now, r.bay.Closed)
}

func (s *liveSite) recordedBay() *records.Bay {
	outlet := s.cfg.Site.Seat.Outlet()
	return &records.Bay{Name: s.cfg.Name, SlotMinutes: s.cfg.Site.SlotMinutes, FullKW: outlet.MaxA * outlet.KWPerA(len(outlet.Phases)), PriceAt: s.PriceAt}
}

// record takes each status of the charger.
func (s *liveSite) record(now time.Time, charger *device.Status) {
	r := s.recorder
	switch {
	case !charger.Online:
		r.onlineSince = time.Time{}
	case r.onlineSince.IsZero():
		r.onlineSince = now
	}
	finished := r.bay.Observe(now, charger, s.recordedBay())
	if finished != nil {
		r.outbox.Add(*finished)
		r.batchAt = time.Time{}
	}
	r.save(now, finished != nil)
}

// AwaitRecords implements device.Recorder.
func (o *observer) AwaitRecords() {
	ctx, cancel := context.WithTimeout(o.ctx, time.Second)
	defer cancel()
	// The loop takes events in order, so by this one it has had the statuses.
	taken := make(chan struct{})
	o.site.runner.post(func(time.Time) { close(taken) })
	select {
	case <-taken:
	case <-ctx.Done():
	}
	for o.site.recorder.files.busy() && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
}

// handleServer takes a message if it is the server's receipt, or its order to close or open the bay.
func (s *liveSite) handleServer(now time.Time, m mqtt.Message) {
	if s.cfg.Site.Server == "" || len(m.Payload) == 0 {
		return
	}
	r, server := s.recorder, s.cfg.Network.Identity(s.cfg.Site.Server)
	var err error
	switch m.Topic {
	case config.ReceiptTopic(server, s.cfg.Name):
		var receipt records.Receipt
		receipt, err = records.Parse[records.Receipt](m.Payload)
		if err == nil && r.outbox.Remove(receipt) {
			r.batchAt = time.Time{}
			r.save(now, true)
		}
	case config.ServiceTopic(server, s.cfg.Name):
		var order records.Service
		order, err = records.Parse[records.Service](m.Payload)
		if err == nil {
			r.bay.Closed = order.Closed
			s.SetClosed(now, order.Closed)
			r.save(now, false)
		}
	}
	if err != nil {
		s.runner.options.Logger.Warn("a message of the server was ignored", "topic", m.Topic, "error", err)
	}
}

// sendRecords tells the server of the stay under way, and of those that it has yet to store.
func (s *liveSite) sendRecords(now time.Time) {
	if s.cfg.Site.Server == "" {
		return
	}
	r, client := s.recorder, s.runner.conn.client
	present := records.Present{Version: records.Version, Stay: r.bay.Present(), Price: s.PriceAt(records.SlotStart(now, s.cfg.Site.Slot())), Closed: r.bay.Closed}
	if payload, err := json.Marshal(present); err == nil && !bytes.Equal(payload, r.present) {
		r.present = payload
		client.Publish(mqtt.Message{Topic: config.PresentTopic(s.cfg.Identity()), Payload: payload, Retain: true})
	}
	// A stay that was sent and then forgotten in a crash could come back with another id.
	if len(r.outbox.Stays) == 0 || now.Sub(r.batchAt) < resendRecordsEvery || r.files.busy() {
		return
	}
	r.batchAt = now
	if payload, err := json.Marshal(r.outbox.Batch()); err == nil {
		client.Publish(mqtt.Message{Topic: config.RecordsTopic(s.cfg.Identity()), Payload: payload})
	}
}

// reportRecords notes what a status says was promised, and adds to it what the recorder knows.
func (s *liveSite) reportRecords(now time.Time, report *status.Status) {
	r := s.recorder
	r.bay.Note(now, report.Site)
	r.save(now, false)
	if reason := &report.Site.Reason; r.bay.Closed && (*reason == status.NoCar || *reason == status.NeedMet || *reason == status.CarFull) {
		*reason = status.Closed
	}
	if s.cfg.Site.Server == "" {
		return
	}
	add := func(kind string, err error) {
		if err != nil {
			report.Conditions = append(report.Conditions, status.Condition{Type: kind, Message: err.Error()})
		}
	}
	add("RecordsPilingUp", r.outbox.Trouble())
	add("RecordsNotSaved", r.files.failure())
	add("RecordsLost", r.files.lost())
}
