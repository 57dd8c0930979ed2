package backend

import (
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"

	"gamenet.dev/gamenet/internal/base/fileset"
)

// An agent that is moved off a dead node begins on a blank disk. In OCPP 1.6 it then lacks the back end's ids for the
// transactions under way. This file holds their messages back until the earlier disk is there, and queues that disk's first.

// move is what a moved agent keeps about its earlier disks.
type move struct {
	// Awaiting is true until one has been inherited that awaited none itself.
	Awaiting bool `json:"awaiting,omitempty"`
	// FirstOwn is our id for the first transaction that began on this disk. Ids grow with the time.
	FirstOwn int `json:"firstOwn,omitempty"`
	// Taken holds the name of the newest message of each inherited queue.
	Taken []string `json:"taken,omitempty"`
}

func (r *records) move() move {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.state.Move
}

func (r *records) noteOwn(transaction int) {
	if m := r.move(); m.Awaiting && m.FirstOwn == 0 {
		r.update(func(s *savedState) { s.Move.FirstOwn = transaction })
	}
}

// maybeHold stores a message aside if its transaction began on a disk that is still awaited.
func (b *Backend) maybeHold(m message) (held bool, err error) {
	b.holding.Lock()
	defer b.holding.Unlock()
	move := b.records.move()
	if !move.Awaiting {
		return false, nil
	}
	var named struct {
		ID int `json:"transactionId"`
	}
	_ = json.Unmarshal(m.Payload, &named) // A message without a number is not held.
	if _, known := b.records.theirID(named.ID); known || named.ID <= 0 || move.FirstOwn != 0 && named.ID >= move.FirstOwn {
		return false, nil
	}
	if m.Action == "StopTransaction" {
		b.Logger.Warn("the back end hears of this transaction's end once the agent's old node is back", "transaction", named.ID)
	}
	m.Version = b.chargerVersion()
	e, err := b.held.add(m, true)
	if err == nil && e.file == "" {
		err = errNotDurable
	}
	return true, err
}

// Inherit takes the files of the StateDir on an earlier disk. It may be given the same again.
func (b *Backend) Inherit(files fileset.Set) error {
	var earlier savedState
	if data, exists := files[stateFileName]; exists {
		var err error
		earlier, err = b.records.file.Decode(data)
		if err != nil {
			return fmt.Errorf("%s: %w", stateFileName, err)
		}
	}
	b.records.update(func(s *savedState) {
		unknown := slices.DeleteFunc(earlier.IDs, func(id mapping) bool { return slices.Contains(s.IDs, id) })
		s.IDs = newest(append(unknown, s.IDs...), maxMappings)
	})
	defer b.wakeSender()
	for _, dir := range []string{outboxDir, heldDir} {
		if err := b.inheritQueue(messagesIn(files, dir)); err != nil {
			return err
		}
	}
	if err := messagesIn(files, path.Join(outboxDir, refusedDir)).Write(filepath.Join(b.outbox.dir, refusedDir)); err != nil {
		return err
	}
	if earlier.Move.Awaiting {
		return nil
	}
	return b.releaseHeld()
}

// HasMessages reports whether the files of a StateDir include messages that have yet to be sent.
func HasMessages(files fileset.Set) bool {
	return len(messagesIn(files, outboxDir))+len(messagesIn(files, heldDir)) > 0
}

func messagesIn(files fileset.Set, dir string) fileset.Set {
	found := files.Below(dir)
	maps.DeleteFunc(found, func(name string, _ []byte) bool { return !messageFileName.MatchString(name) })
	return found
}

func (b *Backend) inheritQueue(files fileset.Set) error {
	names, taken := slices.Sorted(maps.Keys(files)), b.records.move().Taken
	for i, name := range slices.Backward(names) {
		if slices.Contains(taken, name) {
			names = names[i+1:]
			break
		}
	}
	for _, name := range names {
		m, err := messageFile(name).Decode(files[name])
		if err != nil {
			b.Logger.Error("a message for the back end is damaged", "file", name, "error", err)
		} else if err := b.queueDurably(m); err != nil {
			return err
		}
	}
	if len(names) > 0 {
		b.records.update(func(s *savedState) { s.Move.Taken = append(newest(s.Move.Taken, keptDelivered), names[len(names)-1]) })
	}
	return nil
}

func (b *Backend) releaseHeld() error {
	b.holding.Lock()
	defer b.holding.Unlock()
	for {
		e, m, err := b.held.first()
		if err == nil && e == nil {
			b.records.update(func(s *savedState) { s.Move.Awaiting = false })
			return nil
		}
		if err == nil {
			err = b.queueDurably(m)
		}
		if err != nil {
			return err
		}
		b.held.remove(e, nil)
	}
}

func (b *Backend) queueDurably(m message) error {
	e, err := b.outbox.add(m, true)
	if err == nil && e.file == "" {
		return errNotDurable
	}
	return err
}
