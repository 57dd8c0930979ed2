package pages

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"time"

	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/store"
)

const (
	sessionCookie   = "session"
	sessionLifetime = 30 * 24 * time.Hour
)

// forOwner lets only those who have logged in reach a handler, and finds the network of its path.
func (p *pages) forOwner(handle handler) handler {
	return func(v *visit) (err error) {
		v.Login, err = p.Store.LoginOfSession(v.r.Context(), auth.Cookie(v.r, sessionCookie), v.Now)
		if errors.Is(err, store.ErrNotFound) {
			return p.next(v, "/login", notice{})
		} else if err != nil {
			return err
		}
		links := p.Links.All()
		for _, l := range links {
			v.Sites = append(v.Sites, l.Name())
		}
		if network := v.r.PathValue("network"); network != "" {
			err = v.at(p.Links.Get(network))
		} else if len(links) > 0 {
			err = v.at(links[0])
		}
		if err != nil {
			return err
		}
		return handle(v)
	}
}

func (p *pages) home(v *visit) error {
	if v.Site == nil {
		return statusError{"No network has been loaded yet. The server's log says why.", http.StatusServiceUnavailable}
	}
	return p.next(v, v.Base(), notice{})
}

// loginForm is the form to log in with, or with First to make the first login.
type loginForm struct {
	First bool
	Name  string
	// NoLogins is true while there is nobody who could log in.
	NoLogins bool
}

func (p *pages) loginPage(v *visit) error {
	logins, err := p.Store.Logins(v.r.Context())
	if err != nil {
		return err
	}
	return show(p, v, "login", loginForm{NoLogins: len(logins) == 0})
}

// checkPassword returns an error that the visitor may see, unless a password is the login's.
func (p *pages) checkPassword(v *visit, login, password string) error {
	if !p.attempts.Allow(v.Now, p.Front.Client(v.r)) || !p.guesses.Allow(v.Now, fmt.Sprintf("%.100s", login)) {
		v.w.Header().Set("Retry-After", fmt.Sprint(p.attempts.RetryAfter().Seconds()))
		return statusError{"There have been too many attempts. Wait a minute.", http.StatusTooManyRequests}
	}
	hash, err := p.Store.PasswordHash(v.r.Context(), login)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	if !auth.CheckPassword(hash, password) {
		p.Logger.Warn("a wrong name or password", "client", p.Front.Client(v.r))
		return statusError{"The name or the password is wrong.", http.StatusForbidden}
	}
	return nil
}

func (p *pages) logIn(v *visit) error {
	var told statusError
	if err := p.checkPassword(v, v.form("name"), v.r.PostFormValue("password")); errors.As(err, &told) {
		v.Notice = notice{told.text, true}
		return render(p, v, told.status, "login", loginForm{Name: v.form("name")})
	} else if err != nil {
		return err
	}
	return p.startSession(v, v.form("name"), "/", notice{})
}

func (p *pages) startSession(v *visit, login, to string, n notice) error {
	secret, err := p.Store.StartSession(v.r.Context(), login, v.Now, sessionLifetime)
	if err != nil {
		return err
	}
	p.Front.SetCookie(v.w, v.r, sessionCookie, secret, sessionLifetime)
	return p.next(v, to, n)
}

func (p *pages) logOut(v *visit) error {
	if err := p.Store.EndSession(v.r.Context(), auth.Cookie(v.r, sessionCookie)); err != nil {
		return err
	}
	p.Front.SetCookie(v.w, v.r, sessionCookie, "", 0)
	return p.next(v, "/login", notice{})
}

func (p *pages) welcomed(v *visit) bool {
	return p.Welcome != "" && subtle.ConstantTimeCompare([]byte(v.r.PathValue("secret")), []byte(p.Welcome)) == 1
}

func (p *pages) welcomePage(v *visit) error {
	logins, err := p.Store.Logins(v.r.Context())
	switch {
	case err != nil:
		return err
	case !p.welcomed(v):
		return store.ErrNotFound
	case len(logins) == 0:
		return show(p, v, "login", loginForm{First: true})
	case p.Demo:
		return p.startSession(v, logins[0], "/", notice{})
	}
	return p.next(v, "/", notice{})
}

func (p *pages) welcome(v *visit) error {
	if !p.welcomed(v) {
		return store.ErrNotFound
	}
	name, hash, err := parseLogin(v)
	if err != nil {
		return err
	}
	if err := p.Store.AddFirstLogin(v.r.Context(), name, hash); errors.Is(err, store.ErrTaken) {
		return p.next(v, "/login", notice{"This address has been used already.", true})
	} else if err != nil {
		return err
	}
	return p.startSession(v, name, "/", notice{})
}

// parseLogin reads a form's name and new password, which it hashes.
func parseLogin(v *visit) (name, hash string, err error) {
	name, err = parseName(v, "name")
	if err != nil {
		return "", "", err
	}
	hash, err = auth.HashPassword(v.r.PostFormValue("password"))
	if err != nil {
		return "", "", badInput("%s", sentence(err.Error()))
	}
	return name, hash, nil
}

func parseName(v *visit, field string) (string, error) {
	name := v.form(field)
	if err := auth.CheckName(field, name); err != nil {
		return "", badInput("%s", sentence(err.Error()))
	}
	return name, nil
}
