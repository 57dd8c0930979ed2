// Package api is the server's HTTP API, which openapi.yaml describes.
package api

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
)

// Prefix begins every path.
const Prefix = "/api/v1"

//go:embed openapi.yaml
var description []byte

// Options are what the API works with.
type Options struct {
	Store *store.Store
	Links *link.Set
	// TempDir has room for a copy of the database.
	TempDir  string
	Currency string
	Logger   *slog.Logger
}

type api struct {
	Options
	// changes limits what each token may ask of the agents, since each request can start a plan.
	changes *auth.Limiter
	streams chan struct{}
}

// call is a request whose token has been checked.
type call struct {
	w     http.ResponseWriter
	r     *http.Request
	token store.Token
	// link is nil unless the path names a network.
	link *link.Link
}

// actor names the caller in the log.
func (c *call) actor() string { return "token " + c.token.Name }

type route struct {
	method, path string
	role         store.Role
	handle       func(*api, *call) error
}

var routes = []route{
	{"GET", "/networks", store.Viewer, (*api).networks},
	{"GET", "/networks/{network}/state", store.Viewer, (*api).state},
	{"GET", "/networks/{network}/stays", store.Viewer, (*api).stays},
	{"GET", "/networks/{network}/stays/{id}", store.Viewer, (*api).stay},
	{"GET", "/networks/{network}/loads", store.Viewer, (*api).loads},
	{"GET", "/networks/{network}/people", store.Viewer, (*api).people},
	{"GET", "/networks/{network}/events", store.Viewer, (*api).events},
	{"GET", "/networks/{network}/requests/{id}", store.Viewer, (*api).getRequest},
	{"PUT", "/networks/{network}/requests/{id}", store.Fleet, (*api).putRequest},
	{"DELETE", "/networks/{network}/requests/{id}", store.Fleet, (*api).deleteRequest},
	{"POST", "/networks/{network}/bays/{bay}/commands", store.Owner, (*api).command},
	{"PUT", "/networks/{network}/bays/{bay}/service", store.Owner, (*api).service},
	{"GET", "/backup", store.Owner, (*api).backup},
}

// New returns the handler of the paths below Prefix.
func New(o Options) (http.Handler, error) {
	asJSON, err := yaml.YAMLToJSON(description)
	if err != nil {
		return nil, err
	}
	a, mux := &api{Options: o, changes: auth.NewLimiter(1000, 200*time.Millisecond), streams: make(chan struct{}, maxStreams)}, http.NewServeMux()
	mux.HandleFunc("GET "+Prefix+"/openapi.json", func(w http.ResponseWriter, _ *http.Request) { _ = reply(w, http.StatusOK, json.RawMessage(asJSON)) })
	for _, route := range routes {
		mux.HandleFunc(route.method+" "+Prefix+route.path, func(w http.ResponseWriter, r *http.Request) {
			c := &call{w: w, r: r}
			err := a.admit(c, route.role)
			if err == nil {
				err = route.handle(a, c)
			}
			if err != nil {
				a.fail(c, err)
			}
		})
	}
	return mux, nil
}

func (a *api) tokenOf(r *http.Request) (store.Token, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token, err := a.Store.TokenOfSecret(r.Context(), secret)
	if errors.Is(err, store.ErrNotFound) || !strings.EqualFold(scheme, "Bearer") {
		return token, failure(http.StatusUnauthorized, `this needs a token from the owner's settings, as "Authorization: Bearer TOKEN"`)
	}
	return token, err
}

func (a *api) admit(c *call, role store.Role) (err error) {
	c.token, err = a.tokenOf(c.r)
	switch {
	case err != nil:
		return err
	case slices.Index(store.Roles(), c.token.Role) < slices.Index(store.Roles(), role):
		return failure(http.StatusForbidden, "this needs the role %s, and the token has %s", role, c.token.Role)
	case role != store.Viewer && !a.changes.Allow(time.Now(), c.token.Name):
		c.w.Header().Set("Retry-After", "1")
		return failure(http.StatusTooManyRequests, "this token has asked for too many changes")
	}
	if network := c.r.PathValue("network"); network != "" {
		c.link = a.Links.Get(network)
		if c.link == nil || !covers(c.token, network) {
			return failure(http.StatusNotFound, "the token is good for no network %.64q", network)
		}
	}
	return nil
}

func covers(t store.Token, network string) bool { return t.Network == "" || t.Network == network }

// statusError is an error that the caller is told, with an HTTP status.
type statusError struct {
	error
	status int
}

func failure(status int, format string, args ...any) error {
	return statusError{fmt.Errorf(format, args...), status}
}

func (a *api) fail(c *call, err error) {
	var told statusError
	switch {
	case errors.As(err, &told):
	case errors.As(err, new(link.InvalidError)):
		told.status = http.StatusBadRequest
	case errors.As(err, new(link.RefusedError)):
		told.status = http.StatusConflict
	case errors.Is(err, store.ErrNotFound):
		told.status = http.StatusNotFound
	case errors.Is(err, link.ErrNoBroker):
		told.status = http.StatusServiceUnavailable
	case errors.Is(err, link.ErrNoAnswer), errors.Is(err, link.ErrNoResult):
		told.status = http.StatusGatewayTimeout
	case c.r.Context().Err() != nil:
		return
	default:
		a.Logger.Error("a call failed", "route", c.r.Pattern, "error", err)
		told.status, err = http.StatusInternalServerError, errors.New("the server has failed; its log says why")
	}
	if told.status == http.StatusUnauthorized {
		c.w.Header().Set("WWW-Authenticate", "Bearer")
	}
	_ = reply(c.w, told.status, struct {
		Error string `json:"error"`
	}{err.Error()})
}

func reply[T any](w http.ResponseWriter, status int, body T) error {
	data, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(data, '\n')) // A caller that has gone cannot be told.
	return nil
}

// read refuses unknown keys, since a misspelt one would pass for an absent one.
func read[T any](r *http.Request) (body T, err error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, failure(http.StatusBadRequest, "the body: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return body, failure(http.StatusBadRequest, "the body: something follows its JSON object")
	}
	return body, nil
}

// onlyKeys refuses a query with other keys, since a misspelt filter would return everybody's stays.
func onlyKeys(r *http.Request, keys ...string) error {
	for key := range r.URL.Query() {
		if !slices.Contains(keys, key) {
			return failure(http.StatusBadRequest, "the query has the key %.20q, and takes only %s", key, strings.Join(keys, ", "))
		}
	}
	return nil
}
