package auth

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// maxKeys bounds a Limiter's memory. Keys beyond it share one allowance.
const maxKeys = 20_000

// Limiter gives each key an allowance that refills. It is safe for concurrent use.
type Limiter struct {
	every time.Duration
	burst int

	mu      sync.Mutex
	buckets map[string]*rate.Limiter
	sweptAt time.Time
}

// NewLimiter allows each key a burst, and then one more every so often.
func NewLimiter(burst int, every time.Duration) *Limiter {
	return &Limiter{every: every, burst: burst, buckets: map[string]*rate.Limiter{}}
}

// Allow takes one from a key's allowance, and reports false if there is none left.
func (l *Limiter) Allow(now time.Time, key string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now.Sub(l.sweptAt) > time.Minute {
		l.sweptAt = now
		maps.DeleteFunc(l.buckets, func(_ string, b *rate.Limiter) bool { return b.TokensAt(now) >= float64(l.burst) })
	}
	if l.buckets[key] == nil && len(l.buckets) >= maxKeys {
		key = ""
	}
	if l.buckets[key] == nil {
		l.buckets[key] = rate.NewLimiter(rate.Every(l.every), l.burst)
	}
	return l.buckets[key].AllowN(now, 1)
}

// RetryAfter is how long a key that was refused must wait at most.
func (l *Limiter) RetryAfter() time.Duration { return l.every }
