package config

import "slices"

// Reads returns the topics that the agent subscribes to, beyond its edges.
func (a *Agent) Reads() []string {
	topics := a.FeedTopics()
	if a.Site != nil {
		topics = append(topics, a.Site.reads(a)...)
	}
	return sortedSet(topics)
}

// Writes returns the topics that its device's driver publishes, which may lie outside its identity.
func (a *Agent) Writes() []string {
	if a.Site == nil {
		return nil
	}
	_, writes := a.Site.Inverter.Topics()
	if a.Site.Device != nil {
		_, writes = a.Site.Device.Topics()
	}
	return sortedSet(writes)
}

// Secrets returns the secrets that the agent needs.
func (a *Agent) Secrets() []Secret {
	secrets := a.FeedSecrets()
	if a.Site != nil {
		secrets = append(secrets, a.Site.secrets()...)
	}
	return sortedSet(secrets)
}

func sortedSet[T ~string](items []T) []T { return slices.Compact(slices.Sorted(slices.Values(items))) }
