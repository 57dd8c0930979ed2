package link

import (
	"maps"
	"slices"
	"strings"
	"sync"
)

// Set holds the links of a server, by their networks' names. Its zero value is empty, and it is safe for concurrent use.
type Set struct {
	mu    sync.Mutex
	links map[string]*Link
}

// Put adds a link, in place of any with its name.
func (s *Set) Put(l *Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links == nil {
		s.links = map[string]*Link{}
	}
	s.links[l.Name()] = l
}

// Get returns a network's link, or nil.
func (s *Set) Get(network string) *Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.links[network]
}

// All returns the links, by name.
func (s *Set) All() []*Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Values(s.links), func(a, b *Link) int { return strings.Compare(a.Name(), b.Name()) })
}
