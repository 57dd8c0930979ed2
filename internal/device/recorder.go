package device

// Recorder is an Observer that keeps records of stays.
type Recorder interface {
	// AwaitRecords returns once the statuses so far are on its disk, or after a second. A driver
	// calls it before it forgets a stay, or lets the charger forget it.
	AwaitRecords()
}
