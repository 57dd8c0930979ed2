package config

import "slices"

// Reads returns the topics that the agent subscribes to, beyond its edges.
func (a *Agent) Reads() []string {
	if a.Site == nil {
		return nil
	}
	return sortedSet(a.Site.reads(a))
}

// Writes returns the topics that its charger's driver publishes, which may lie outside its identity.
func (a *Agent) Writes() []string {
	if a.Site == nil || a.Site.Device == nil {
		return nil
	}
	_, writes := a.Site.Device.Topics()
	return sortedSet(writes)
}

// Secrets returns the secrets that the agent needs.
func (a *Agent) Secrets() []Secret {
	if a.Site == nil {
		return nil
	}
	return sortedSet(a.Site.secrets())
}

func sortedSet[T ~string](items []T) []T { return slices.Compact(slices.Sorted(slices.Values(items))) }
