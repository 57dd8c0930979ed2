package auth

import (
	"net/http"
	"net/netip"
	"strings"
	"time"
)

// Front is how browsers and programs reach the server.
type Front struct {
	// URL is the server's public address, with no path. Empty means the one that each request was sent to.
	URL string
	// BehindProxy says that every request comes through a proxy, which ends TLS and appends to X-Forwarded-For.
	BehindProxy bool
}

// Secure reports whether the client's own connection has TLS.
func (f Front) Secure(r *http.Request) bool { return r.TLS != nil || f.BehindProxy }

// Origin returns the address at which the client finds the server.
func (f Front) Origin(r *http.Request) string {
	switch {
	case f.URL != "":
		return f.URL
	case f.Secure(r):
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// Client names who sent a request, for a Limiter: an IPv4 address, or the /64 of an IPv6 one.
func (f Front) Client(r *http.Request) string {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := peer.Addr()
	if f.BehindProxy {
		// The proxy wrote the last entry. The client may have made up those before it.
		hops := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
		if forwarded, err := netip.ParseAddr(strings.TrimSpace(hops[strings.LastIndexByte(hops, ',')+1:])); err == nil {
			address = forwarded
		}
	}
	address = address.Unmap()
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}

// SetCookie sets a cookie that scripts cannot read and other sites' forms do not send. An empty value deletes it.
func (f Front) SetCookie(w http.ResponseWriter, r *http.Request, name, value string, lifetime time.Duration) {
	cookie := &http.Cookie{Name: name, Value: value, Path: "/", MaxAge: int(lifetime.Seconds()), HttpOnly: true, Secure: f.Secure(r), SameSite: http.SameSiteLaxMode}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}

// Cookie returns a cookie's value, which is empty if there is none.
func Cookie(r *http.Request, name string) string {
	if cookie, err := r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}
