package pages

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/server/export"
	"gamenet.dev/gamenet/internal/server/store"
)

type settingsView struct {
	Logins []string
	Tokens []store.Token
	Log    []store.Event
	// NewToken is shown this once.
	NewToken string
}

func (p *pages) settingsPage(v *visit) error { return p.showSettings(v, "") }

func (p *pages) showSettings(v *visit, newToken string) error {
	ctx := v.r.Context()
	logins, loginsErr := p.Store.Logins(ctx)
	tokens, tokensErr := p.Store.Tokens(ctx)
	log, logErr := p.Store.Log(ctx, "", time.Time{}, v.Now.Add(time.Hour), 20)
	if err := errors.Join(loginsErr, tokensErr, logErr); err != nil {
		return err
	}
	return show(p, v, "settings", settingsView{logins, tokens, log, newToken})
}

// noteSetting logs a change that concerns no one network.
func (p *pages) noteSetting(v *visit, format string, args ...any) notice {
	text := fmt.Sprintf(format, args...)
	if err := p.Store.AddEvents(v.r.Context(), store.Event{At: v.Now, Kind: store.Changed, Actor: v.Login, Text: text}); err != nil {
		p.Logger.Error("a change is missing from the log", "actor", v.Login, "error", err)
	}
	return notice{Text: text}
}

func (p *pages) changeSettings(v *visit) error {
	ctx := v.r.Context()
	switch v.r.PathValue("what") {
	case "login":
		return p.setLogin(v)
	case "token":
		return p.addToken(v)
	case "remove-login":
		if err := p.Store.DeleteLogin(ctx, v.form("name")); errors.Is(err, store.ErrNotFound) {
			return badInput("There is no such login, or it is the only one.")
		} else if err != nil {
			return err
		}
		return p.next(v, "/settings", p.noteSetting(v, "Removed the login %s.", v.form("name")))
	case "revoke-token":
		if err := p.Store.DeleteToken(ctx, v.form("name")); err != nil {
			return err
		}
		return p.next(v, "/settings", p.noteSetting(v, "Revoked the token %s.", v.form("name")))
	case "backup":
		p.noteSetting(v, "Took a backup.")
		return export.ServeBackup(v.w, v.r, p.Store, p.TempDir)
	}
	return store.ErrNotFound
}

// setLogin asks for the visitor's own password, so that a browser left open is not enough to take the site over.
func (p *pages) setLogin(v *visit) error {
	if err := p.checkPassword(v, v.Login, v.r.PostFormValue("own")); err != nil {
		return err
	}
	name, hash, err := parseLogin(v)
	if err == nil {
		err = p.Store.SetLogin(v.r.Context(), name, hash)
	}
	if err != nil {
		return err
	}
	done := p.noteSetting(v, "Set the password of %s.", name)
	if name == v.Login {
		return p.startSession(v, name, "/settings", done)
	}
	return p.next(v, "/settings", done)
}

func (p *pages) addToken(v *visit) error {
	name, err := parseName(v, "name")
	if err != nil {
		return err
	}
	token := store.Token{Name: name, Role: store.Role(v.form("role")), Network: v.form("network"), Created: v.Now}
	if !slices.Contains(store.Roles(), token.Role) || token.Network != "" && !slices.Contains(v.Sites, token.Network) {
		return badInput("Choose a role and a site from the lists.")
	}
	secret, err := p.Store.AddToken(v.r.Context(), token)
	if errors.Is(err, store.ErrTaken) {
		return badInput("There is a token named %s already.", name)
	} else if err != nil {
		return err
	}
	p.noteSetting(v, "Made the token %s, with the role %s.", name, token.Role)
	return p.showSettings(v, secret)
}
