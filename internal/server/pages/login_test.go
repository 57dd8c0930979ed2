package pages

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
)

func TestNoPathOpensWithoutALoginOrASecret(t *testing.T) {
	db, err := store.Open(t.Context(), filepath.Join(t.TempDir(), "db"))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	handler, err := New(Options{Store: db, Links: new(link.Set), Welcome: "right", Logger: slog.Default()})
	if err != nil {
		t.Fatal(err)
	}
	try := func(pattern string) *httptest.ResponseRecorder {
		method, path, _ := strings.Cut(regexp.MustCompile(`\{\w+\}`).ReplaceAllString(strings.TrimSuffix(pattern, "{$}"), "wrong"), " ")
		r, w := httptest.NewRequestWithContext(t.Context(), method, path, nil), httptest.NewRecorder()
		r.Header.Set("Cookie", "session=wrong")
		handler.ServeHTTP(w, r)
		return w
	}
	for pattern := range new(pages).ownerRoutes() {
		if w := try(pattern); w.Code != http.StatusSeeOther || w.Header().Get("Location") != "/login" {
			t.Errorf("%s: %d", pattern, w.Code)
		}
	}
	for pattern := range new(pages).openRoutes() {
		if pattern != "/" && !strings.HasSuffix(pattern, " /login") && try(pattern).Code != http.StatusNotFound {
			t.Errorf("%s: %d", pattern, try(pattern).Code)
		}
	}
}
