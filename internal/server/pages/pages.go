// Package pages is the server's web pages: the driver's, which a QR code or a personal link opens,
// and the owner's, behind a login. They are made on the server, and load nothing from elsewhere.
package pages

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
)

//go:embed templates static
var files embed.FS

// Options are what the pages work with.
type Options struct {
	Store *store.Store
	Links *link.Set
	Front auth.Front
	// TempDir has room for a copy of the database.
	TempDir  string
	Currency string
	// Welcome is the secret of the address at which the first login is made.
	Welcome string
	// Demo says on each page that the data are made up. The welcome address then logs in at once.
	Demo   bool
	Logger *slog.Logger
}

type pages struct {
	Options
	templates map[string]*template.Template
	// attempts limits guesses at passwords by client, and guesses those at one login from anywhere.
	attempts, guesses *auth.Limiter
	// wishes limits what the driver of one stay may ask, since each request starts a plan.
	wishes *auth.Limiter
}

// visit is one request. Templates get it as .V.
type visit struct {
	words
	w http.ResponseWriter
	r *http.Request
	// Login is empty on the pages that need none, and Site is nil on those of no network.
	Login string
	Site  *link.Link
	// Sites names all networks, for whoever has logged in.
	Sites  []string
	Demo   bool
	Notice notice
	// Page names the template.
	Page string
}

// notice is the outcome of a form, which the next page shows.
type notice struct {
	Text string
	Bad  bool
}

// New returns the handler of all pages.
func New(o Options) (http.Handler, error) {
	p := &pages{
		Options: o, templates: map[string]*template.Template{},
		attempts: auth.NewLimiter(10, 30*time.Second), guesses: auth.NewLimiter(100, 10*time.Second), wishes: auth.NewLimiter(20, 15*time.Second),
	}
	names, err := fs.Glob(files, "templates/*.html")
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		p.templates[strings.TrimSuffix(path.Base(name), ".html")], err = template.ParseFS(files, "templates/shared/*.html", name)
		if err != nil {
			return nil, err
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=600")
		http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
	})
	for pattern, handle := range p.openRoutes() {
		mux.HandleFunc(pattern, p.handler(handle))
	}
	for pattern, handle := range p.ownerRoutes() {
		mux.HandleFunc(pattern, p.handler(p.forOwner(handle)))
	}
	return mux, nil
}

type handler func(*visit) error

// openRoutes need no login. Those of drivers have a secret in their paths.
func (p *pages) openRoutes() map[string]handler {
	return map[string]handler{
		"/":                             func(*visit) error { return store.ErrNotFound },
		"GET /login":                    p.loginPage,
		"POST /login":                   p.logIn,
		"GET /welcome/{secret}":         p.welcomePage,
		"POST /welcome/{secret}":        p.welcome,
		"GET /b/{code}":                 p.scanned,
		"POST /b/{code}":                p.claim,
		"GET /b/{code}/{stay}":          p.stayPage,
		"POST /b/{code}/{stay}":         p.wishByPhone,
		"GET /p/{secret}":               p.personalPage,
		"POST /p/{secret}":              p.setUsual,
		"POST /p/{secret}/{bay}/{stay}": p.wishByLink,
		"GET /p/{secret}/statement":     p.personalStatement,
	}
}

func (p *pages) ownerRoutes() map[string]handler {
	return map[string]handler{
		"GET /{$}":                            p.home,
		"POST /logout":                        p.logOut,
		"GET /settings":                       p.settingsPage,
		"POST /settings/{what}":               p.changeSettings,
		"GET /sites/{network}":                p.nowPage,
		"GET /sites/{network}/bays/{bay}":     p.bayPage,
		"POST /sites/{network}/bays/{bay}":    p.orderBay,
		"GET /sites/{network}/day":            p.dayPage,
		"GET /sites/{network}/bills":          p.billsPage,
		"POST /sites/{network}/bills":         p.deleteOld,
		"GET /sites/{network}/statement":      p.statementPage,
		"GET /sites/{network}/stays/{format}": p.download,
		"GET /sites/{network}/people":         p.peoplePage,
		"POST /sites/{network}/people":        p.giveCard,
		"POST /sites/{network}/people/{id}":   p.changePerson,
		"GET /sites/{network}/rules":          p.rulesPage,
		"POST /sites/{network}/rules":         p.changeRule,
		"GET /sites/{network}/codes":          p.codesPage,
	}
}

func (p *pages) handler(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{words: words{Now: time.Now().UTC(), currency: p.Currency}, w: w, r: r, Demo: p.Demo}
		err := r.ParseForm()
		if err != nil {
			err = badInput("The form cannot be read, or is too large.")
		} else {
			err = handle(v)
		}
		if err != nil {
			p.fail(v, err)
		}
	}
}

// at sets the visit's network, and with that its clock.
func (v *visit) at(l *link.Link) error {
	if l == nil {
		return store.ErrNotFound
	}
	v.Site, v.Now = l, v.Now.In(l.Zone())
	return nil
}

// Base is the path of the network's pages.
func (v *visit) Base() string { return "/sites/" + v.Site.Name() }

// With returns the page's own query with one key changed, and at the start of its list.
func (v *visit) With(key, value string) string {
	query := v.r.URL.Query()
	query.Del("page")
	query.Set(key, value)
	return "?" + query.Encode()
}

// form returns a field without the space around it.
func (v *visit) form(name string) string { return strings.TrimSpace(v.r.PostFormValue(name)) }

// statusError is an error that the visitor is told, with an HTTP status.
type statusError struct {
	text   string
	status int
}

func (e statusError) Error() string { return e.text }

func badInput(format string, args ...any) error {
	return statusError{fmt.Sprintf(format, args...), http.StatusBadRequest}
}

func (p *pages) fail(v *visit, err error) {
	var told statusError
	switch {
	case errors.As(err, &told):
	case errors.As(err, new(link.InvalidError)):
		told = statusError{sentence(err.Error()), http.StatusBadRequest}
	case errors.Is(err, link.ErrNoBroker):
		told = statusError{v.T("The chargers cannot be reached from here just now. They charge on by themselves."), http.StatusServiceUnavailable}
	case errors.Is(err, store.ErrNotFound):
		told = statusError{v.T("There is no such page."), http.StatusNotFound}
	case v.r.Context().Err() != nil:
		return
	default:
		// The path may hold a secret, and the pattern does not.
		p.Logger.Error("a page failed", "route", v.r.Pattern, "error", err)
		told = statusError{v.T("Something has gone wrong on the server."), http.StatusInternalServerError}
	}
	if err := render(p, v, told.status, "error", told.text); err != nil {
		http.Error(v.w, told.text, told.status)
	}
}

// view is what a template gets.
type view[T any] struct {
	V *visit
	D T
}

const noticeCookie = "notice"

func render[T any](p *pages, v *visit, status int, page string, data T) error {
	v.Page = page
	if query, err := url.ParseQuery(auth.Cookie(v.r, noticeCookie)); err == nil && query.Has("text") && !v.refreshing() {
		v.Notice = notice{query.Get("text"), query.Has("bad")}
		p.Front.SetCookie(v.w, v.r, noticeCookie, "", 0)
	}
	var out bytes.Buffer
	if err := p.templates[page].ExecuteTemplate(&out, "page", view[T]{v, data}); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = out.WriteTo(v.w) // A visitor who has gone cannot be told.
	return nil
}

func show[T any](p *pages, v *visit, page string, data T) error {
	return render(p, v, http.StatusOK, page, data)
}

// refreshing is true where the page's own script asks for it again.
func (v *visit) refreshing() bool { return v.r.Header.Get("X-Refresh") != "" }

// next ends a form by sending the browser to a page, so that a reload repeats nothing.
func (p *pages) next(v *visit, to string, n notice) error {
	if n.Text != "" {
		query := url.Values{"text": {text.Clip(n.Text, 300)}}
		if n.Bad {
			query.Set("bad", "")
		}
		p.Front.SetCookie(v.w, v.r, noticeCookie, query.Encode(), time.Minute)
	}
	http.Redirect(v.w, v.r, to, http.StatusSeeOther)
	return nil
}
