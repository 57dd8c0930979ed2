// Package ocpp is the central system of one OCPP charger. A [Server] joins its parts:
//
//   - [Ports] listens, and finds the Handler of each identity.
//   - [Handler] authenticates the charger, and hands its WebSocket to a [Version]. It needs no listener of its own.
//   - Packages v16 and v201 are the Versions for OCPP 1.6J and 2.0.1. Package payload has what their messages share.
//   - Package setup reads a connected charger's settings, and keeps its measurements coming.
//   - Package station holds the charger's state and writes its limits, and knows no version.
//   - Package backend passes OCPP on to a billing system.
//   - Package rpc carries calls and answers over a WebSocket.
//
// Each part has its own lock.
package ocpp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	v16 "gamenet.dev/gamenet/internal/device/ocpp/v16"
	v201 "gamenet.dev/gamenet/internal/device/ocpp/v201"
)

// Options configure a Server.
type Options struct {
	Config config.OCPP
	// Rating is that of connector 1.
	Rating config.Rating
	// ListenHost is empty for every interface.
	ListenHost string
	// Ports lets Servers share a port. It may be nil.
	Ports      *Ports
	SecretsDir string
	// StateDir may be empty only without a back end.
	StateDir string
	// Moved says that the agent has had another disk, which may yet be given to Inherit.
	Moved  bool
	Logger *slog.Logger
}

// Server serves one charger.
type Server struct {
	config                 config.OCPP
	listenHost, secretsDir string
	log                    *slog.Logger

	ports   *Ports
	station *station.Station
	backend *backend.Backend // nil without one
	handler *Handler
}

// New loads the charger's state. It does not listen until Run.
func New(o Options) (*Server, error) {
	s := &Server{config: o.Config, listenHost: o.ListenHost, secretsDir: o.SecretsDir, log: o.Logger.With("charger", o.Config.Identity)}
	s.ports = cmp.Or(o.Ports, NewPorts(s.log))
	// Each identity has its own state, so that one charger's transactions never go out under another's name.
	var dir, file string
	if o.StateDir != "" {
		dir = filepath.Join(o.StateDir, folderOf(o.Config.Identity))
		file = filepath.Join(dir, "charger.state")
	}
	s.station = station.New(station.Options{Config: o.Config, Rating: o.Rating, StateFile: file, Logger: s.log})
	if o.Config.Backend != nil {
		if err := s.openBackend(dir, o.Moved); err != nil {
			return nil, err
		}
	}
	handler, err := NewHandler(o.Config, o.SecretsDir, s.log,
		v201.CentralSystem{Station: s.station, Backend: s.backend}, v16.CentralSystem{Station: s.station, Backend: s.backend})
	if err != nil {
		return nil, err
	}
	handler.choose = s.chooseVersion
	s.handler = handler
	return s, nil
}

const folderPrefix = "ocpp-"

func folderOf(identity string) string { return folderPrefix + url.PathEscape(identity) }

// Inherit passes on what an earlier disk's state folder has for the back end. It fails if that has messages which
// this Server cannot send. The Server may be nil, and may be given the same again.
func (s *Server) Inherit(state fileset.Set) error {
	var own string
	if s != nil && s.backend != nil {
		own = folderOf(s.config.Identity)
		if err := s.backend.Inherit(state.Below(own)); err != nil {
			return err
		}
	}
	checked := map[string]bool{own: true}
	for name := range state {
		dir, _, _ := strings.Cut(name, "/")
		if !checked[dir] && strings.HasPrefix(dir, folderPrefix) && backend.HasMessages(state.Below(dir)) {
			return fmt.Errorf("%s holds messages for a billing system, and the agent no longer has that charger or that back end", dir)
		}
		checked[dir] = true
	}
	return nil
}

func (s *Server) openBackend(stateDir string, moved bool) error {
	if stateDir == "" {
		return errors.New("an OCPP back end needs a state folder, where transactions wait for it")
	}
	b, err := backend.Open(backend.Options{
		Config: *s.config.Backend, SecretsDir: s.secretsDir, StateDir: stateDir, Charger: passThrough{s.station},
		ChargerHasCertificate: s.config.ClientCA != "", Moved: moved, Logger: s.log,
	})
	if err != nil {
		return err
	}
	s.backend = b
	s.station.SetBackend(b)
	return nil
}

// Station returns the charger's state, and through it the connectors.
func (s *Server) Station() *station.Station { return s.station }

// Run serves the charger until ctx ends. It may be called once.
func (s *Server) Run(ctx context.Context) error {
	if err := s.handler.checkSecrets(); err != nil {
		return fmt.Errorf("OCPP charger %s: %w", s.config.Identity, err)
	}
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	if s.backend != nil {
		running.Go(func() { s.backend.Run(ctx) })
	}
	err := s.ports.serve(ctx, net.JoinHostPort(s.listenHost, strconv.Itoa(s.config.Port)), s.handler)
	stop()
	s.handler.Close()
	running.Wait()
	if err != nil {
		return fmt.Errorf("OCPP charger %s: %w", s.config.Identity, err)
	}
	return nil
}
