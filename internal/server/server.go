// Package server is a charging site's front door: its records, the drivers' and the owner's pages,
// and an API. It is a client of the broker and takes no part in control, so a site charges on without it.
//
// Package link follows a network and store keeps what it learns. Packages pages and api show that,
// and send people's wishes back through the link.
package server

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/server/api"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/pages"
	"gamenet.dev/gamenet/internal/server/store"
)

// DatabaseName is that of the one file in Options.DataDir that holds everything.
const DatabaseName = "gamenet.db"

// Options set up a Server.
type Options struct {
	DataDir string
	// Listen is HOST:PORT. Beyond loopback it takes TLS, or Front.BehindProxy.
	Listen string
	// CertFile and KeyFile are read again when they change.
	CertFile, KeyFile string
	Front             auth.Front
	// Currency is the prices', such as EUR.
	Currency string
	// KeepDays is the age at which records are deleted, or 0 for never.
	KeepDays int
	// Demo is pages.Options.Demo.
	Demo   bool
	Logger *slog.Logger
}

// Server runs until Close.
type Server struct {
	// Store is for those who fill it by other means, as the demo does.
	Store *store.Store

	options Options
	url     string
	welcome string
	links   link.Set
	http    *http.Server
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex
	sites map[string]link.Site // by name
}

// Start opens the database, and serves no network until it is told to Follow one.
func Start(ctx context.Context, o Options) (_ *Server, err error) {
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	s := &Server{options: o, welcome: rand.Text(), sites: map[string]link.Site{}}
	var listener net.Listener
	listener, s.url, err = listen(ctx, &s.options)
	if err != nil {
		return nil, err
	}
	handler, err := s.open(ctx)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, s.cancel = context.WithCancel(context.WithoutCancel(ctx))
	s.http = &http.Server{
		Handler: handler, BaseContext: func(net.Listener) context.Context { return ctx }, ErrorLog: slog.NewLogLogger(o.Logger.Handler(), slog.LevelDebug),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: 5 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
	}
	s.running.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			o.Logger.Error("the server takes no more connections", "error", err)
		}
	})
	if o.KeepDays > 0 {
		s.running.Go(func() { s.deleteOld(ctx) })
	}
	return s, nil
}

func (s *Server) open(ctx context.Context) (http.Handler, error) {
	o := &s.options
	// A crash may have left a copy of the database there.
	tempDir := filepath.Join(o.DataDir, "gamenet.tmp")
	if err := errors.Join(os.RemoveAll(tempDir), os.MkdirAll(tempDir, 0o700)); err != nil {
		return nil, err
	}
	var err error
	s.Store, err = store.Open(ctx, filepath.Join(o.DataDir, DatabaseName))
	if err != nil {
		return nil, err
	}
	pageHandler, pagesErr := pages.New(pages.Options{
		Store: s.Store, Links: &s.links, Front: o.Front, TempDir: tempDir, Currency: o.Currency, Welcome: s.welcome, Demo: o.Demo, Logger: o.Logger,
	})
	apiHandler, apiErr := api.New(api.Options{Store: s.Store, Links: &s.links, TempDir: tempDir, Currency: o.Currency, Logger: o.Logger})
	if err := errors.Join(pagesErr, apiErr); err != nil {
		return nil, errors.Join(err, s.Store.Close())
	}
	mux := http.NewServeMux()
	mux.Handle("/", pageHandler)
	mux.Handle(api.Prefix+"/", apiHandler)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	return guard(mux, o.Front), nil
}

// URL is where the owner's pages are.
func (s *Server) URL() string { return s.url }

// WelcomeURL is where the first login is made. It changes with each start.
func (s *Server) WelcomeURL() string { return s.url + "/welcome/" + s.welcome }

// Follow serves a site, or takes its edited manifest. A site that has not changed is left alone.
func (s *Server) Follow(ctx context.Context, site link.Site) error {
	if err := site.Check(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	name := site.Network.Name
	if old, known := s.sites[name]; known {
		if old.Network.Namespace != site.Network.Namespace {
			return fmt.Errorf("two networks have the name %s, by which records are kept; give each a server", name)
		}
		if reflect.DeepEqual(old.Network.Spec, site.Network.Spec) && reflect.DeepEqual(old.MQTT, site.MQTT) {
			return nil
		}
		// The two would throw each other off the broker.
		s.links.Get(name).Close()
		delete(s.sites, name)
	}
	l, err := link.Start(ctx, site, s.Store, s.options.Logger)
	if err != nil {
		return err
	}
	s.sites[name] = site
	s.links.Put(l)
	return nil
}

// deleteOld applies Options.KeepDays to each network soon after it is first followed, and then daily.
func (s *Server) deleteOld(ctx context.Context) {
	doneAt := map[string]time.Time{}
	for {
		for _, l := range s.links.All() {
			if time.Since(doneAt[l.Name()]) < 24*time.Hour {
				continue
			}
			doneAt[l.Name()] = time.Now()
			switch stays, err := s.Store.DeleteBefore(ctx, l.Name(), time.Now().AddDate(0, 0, -s.options.KeepDays)); {
			case err != nil && ctx.Err() == nil:
				s.options.Logger.Error("cannot delete old records", "network", l.Name(), "error", err)
			case stays > 0:
				l.Note(ctx, store.Event{Kind: store.Changed, Text: fmt.Sprintf("Deleted %d stays that were more than %d days old.", stays, s.options.KeepDays)})
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

// Close gives the requests under way a moment to end.
func (s *Server) Close() error {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // It says only how the listener closed.
	}
	s.running.Wait()
	for _, l := range s.links.All() {
		l.Close()
	}
	return s.Store.Close()
}
