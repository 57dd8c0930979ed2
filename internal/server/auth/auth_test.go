package auth

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestAHashFitsOnlyItsPassword(t *testing.T) {
	hash, err := HashPassword("correct horse")
	if err != nil || strings.Contains(hash, "horse") || !CheckPassword(hash, "correct horse") || CheckPassword(hash, "correct horsE") || CheckPassword(NoPassword, "") {
		t.Error(hash, err)
	}
	if _, err := HashPassword("too short"); err == nil {
		t.Error("nine characters were enough")
	}
}

func TestALimiterRefillsAndStaysSmall(t *testing.T) {
	now, l := time.Now(), NewLimiter(2, time.Second)
	got := fmt.Sprint(l.Allow(now, "a"), l.Allow(now, "a"), l.Allow(now, "a"), l.Allow(now, "b"), l.Allow(now.Add(time.Second), "a"))
	if got != "true true false true true" {
		t.Error(got)
	}
	for n := range 2 * maxKeys {
		l.Allow(now, fmt.Sprint(n))
	}
	full := len(l.buckets)
	if l.Allow(now.Add(time.Hour), "a"); full > maxKeys+1 || len(l.buckets) != 1 {
		t.Error(full, len(l.buckets))
	}
}

func TestOnlyAProxyNamesTheClient(t *testing.T) {
	r := &http.Request{RemoteAddr: "[2001:db8::7]:1234", Header: http.Header{"X-Forwarded-For": {"192.0.2.1", "192.0.2.2, 192.0.2.3"}}}
	if direct, proxied := (Front{}).Client(r), (Front{BehindProxy: true}).Client(r); direct != "2001:db8::/64" || proxied != "192.0.2.3" {
		t.Error(direct, proxied)
	}
}
