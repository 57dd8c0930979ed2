package sim

import (
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
)

// disk holds the file of an agent's safety record.
type disk struct {
	// record is what the file holds, and earlier one that was saved before it. Each save is as likely to be that one.
	record, earlier *safety.Record
	saves           int
	readOnly        bool
	// damaged is true while the file is not the last record that the agent gave.
	damaged bool
}

var recordFile = store.File[safety.Record]{Version: safety.RecordVersion}

// saveTakes is how long after a write its record is on the disk.
const saveTakes = 50 * time.Millisecond

// saveRecord is called every 2 s, and after each write.
func (a *agent) saveRecord() {
	if a.world.Faultless {
		return
	}
	d := &a.disk
	record, due := a.core.TakeRecord(a.now())
	switch {
	case !due:
	case d.readOnly:
		d.damaged = true
	default:
		if d.saves > 0 && a.world.diskRand.IntN(d.saves) == 0 {
			d.earlier = d.record
		}
		d.record, d.damaged = new(record), false
		d.saves++
	}
}

func (a *agent) loadRecord(options *site.Options) {
	if a.disk.record != nil {
		// Going through the file only now saves a long replay the time.
		file, err := recordFile.Encode(*a.disk.record)
		if err == nil {
			options.Record, err = recordFile.Decode(file)
		}
		if err != nil {
			panic(fmt.Sprintf("sim: a record does not survive its file: %v", err))
		}
	}
	// Unless the charger was offline, a write may have followed the last record.
	if c := a.world.chargers[a.index]; a.disk.damaged || !options.Record.Offline {
		c.doubtA = c.outlet.MaxA
	}
}

// ShutDown stops an agent as a signal does, so that it saves its record first. It returns what Stop does.
func (w *World) ShutDown(i int) site.Memory {
	if a := w.agents[i]; a.core != nil && !a.disk.readOnly {
		record := a.core.Record()
		record.Final = true
		a.disk.record, a.disk.damaged = &record, false
	}
	return w.Stop(i)
}

// LoseRecord deletes the record of an agent that is down.
func (w *World) LoseRecord(i int) {
	w.Logf("%s loses its record", w.agents[i].cfg.Name)
	w.Count(LostRecord)
	w.agents[i].disk.record, w.agents[i].disk.damaged = nil, true
}

// RestoreRecord puts back an earlier record of an agent that is down.
func (w *World) RestoreRecord(i int) {
	w.Logf("%s gets an earlier record back", w.agents[i].cfg.Name)
	w.Count(StaleRecord)
	d := &w.agents[i].disk
	d.record, d.damaged = d.earlier, true
}

// DamageMemory says that the other state file of an agent that is down is lost or out of date.
func (w *World) DamageMemory(i int) { w.agents[i].disk.damaged = true }

// SetReadOnly says whether an agent's disk saves nothing.
func (w *World) SetReadOnly(i int, readOnly bool) {
	w.Logf("the disk of %s is read-only: %t", w.agents[i].cfg.Name, readOnly)
	w.agents[i].disk.readOnly = readOnly
	if readOnly {
		w.Count(ReadOnlyDisk)
	}
}

// ReadOnly reports whether an agent's disk saves nothing.
func (w *World) ReadOnly(i int) bool { return w.agents[i].disk.readOnly }
