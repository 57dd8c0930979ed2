package agent

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/site/records"
)

// namesTransactionWithin is how long a charger that has connected may take to name the transaction under way.
const namesTransactionWithin = 30 * time.Second

// An Inheritance is the state folder of an earlier process, which comes after this one has begun. Only its records and its
// messages for a billing system are of use.
type Inheritance struct {
	Files fileset.Set
	// Done must have room for one answer. It gets nil once the records are on this agent's disk. The same files may be given again.
	Done chan<- error
}

func (r *runner) inherit(now time.Time, left Inheritance) {
	s, live := r.core.(*liveSite)
	if !live {
		left.Done <- nil
		return
	}
	if s.standby == awaitingCharger {
		// The operator has the files sent only once the old node is back, or is deleted.
		s.takeCharge(now)
	}
	charger := s.charger.driver
	if device := s.cfg.Site.Device; charger == nil && device != nil && device.OCPP != nil {
		left.Done <- errors.New("the charger's driver is not running")
		return
	}
	recordsErr := s.inheritRecords(now, left.Files)
	s.recorder.batchAt = time.Time{}
	s.recorder.save(now, true)
	go func(files *recordFiles) {
		billingErr := driver.Inherit(charger, left.Files)
		for files.busy() {
			time.Sleep(10 * time.Millisecond)
		}
		left.Done <- errors.Join(recordsErr, billingErr, files.failure())
	}(s.recorder.files)
}

func (s *liveSite) inheritRecords(now time.Time, files fileset.Set) error {
	r := s.recorder
	bay, bayErr := decodeIn(files, bayFileName, r.files.bayFile)
	outbox, outboxErr := decodeIn(files, outboxFileName, r.files.outboxFile)
	if s.cfg.Site.Server != "" && len(r.outbox.Stays) > 0 && len(r.outbox.Stays)+len(outbox.Stays) >= records.MaxWaiting {
		return errors.New("there is no room for its records until the server has stored this agent's")
	}
	for _, stay := range outbox.Stays {
		r.outbox.Add(stay)
	}
	if err := errors.Join(bayErr, outboxErr); err != nil {
		return err
	}
	// A crash between the saves of the two files leaves a finished stay in both.
	if open := bay.Open; open != nil && slices.ContainsFunc(outbox.Stays, func(s records.Stay) bool { return s.ID == open.ID }) {
		return nil
	}
	settled := !r.onlineSince.IsZero() && now.Sub(r.onlineSince) >= namesTransactionWithin
	finished, taken := r.bay.Inherit(&bay.Keeper, settled, s.recordedBay())
	if !taken {
		return errors.New("it has a stay under way, and the charger has yet to say whether that goes on")
	}
	if finished != nil {
		r.outbox.Add(*finished)
	}
	return nil
}

// decodeIn returns the zero state for a file that is absent.
func decodeIn[T any](files fileset.Set, name string, format store.File[T]) (state T, err error) {
	data, exists := files[name]
	if !exists {
		return state, nil
	}
	state, err = format.Decode(data)
	if err != nil {
		return state, fmt.Errorf("%s: %w", name, err)
	}
	return state, nil
}
