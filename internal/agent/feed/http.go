package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/version"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/table"
)

const (
	// maxReplyBytes bounds a reply, after any decompression.
	maxReplyBytes  = 16 << 20
	requestTimeout = time.Minute
	longestRefusal = 6 * time.Hour
)

var errLargeReply = fmt.Errorf("the reply has more than %d MiB, which is the limit", maxReplyBytes>>20)

// statusError is a reply that is no success.
type statusError struct {
	code       int
	text       string
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	message := fmt.Sprintf("%d %s", e.code, http.StatusText(e.code))
	if e.code == http.StatusUnauthorized || e.code == http.StatusForbidden {
		message += "; check the token"
	}
	if e.text != "" {
		message += ": " + table.Quote(e.text)
	}
	return message
}

// fetcher reads a source on the web.
type fetcher struct {
	feed      *config.Feed
	service   service
	client    http.Client
	tokenFile string
	progress
}

func newFetcher(f *config.Feed, env Env) *fetcher {
	source := f.Source.HTTP
	return &fetcher{
		feed: f, service: serviceOf(f.Source), tokenFile: source.Token.In(env.SecretsDir),
		client: http.Client{Transport: env.Transport, Timeout: requestTimeout, CheckRedirect: func(next *http.Request, via []*http.Request) error {
			switch first := via[0].URL; {
			case len(via) > 5:
				return errors.New("too many redirects")
			case source.Token != "" && (next.URL.Host != first.Host || next.URL.Scheme != first.Scheme):
				return fmt.Errorf("it redirects to %s, which is not to be given the token", next.URL.Host)
			}
			return nil
		}},
	}
}

// fetch makes one request. Its error names the host, but neither the token nor the rest of the URL, which may hold a key.
func (f *fetcher) fetch(ctx context.Context, address string) (values, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return values{}, errors.New("the URL is faulty")
	}
	request.Header.Set("User-Agent", "gamenet/"+version.String())
	token := ""
	if f.tokenFile != "" {
		raw, err := os.ReadFile(f.tokenFile) // It may have been changed in place.
		if err != nil {
			return values{}, fmt.Errorf("the token: %w", err)
		}
		token = strings.TrimSpace(string(raw))
		if f.service.tokenHeader == "" {
			request.Header.Set("Authorization", "Bearer "+token)
		} else {
			request.Header[f.service.tokenHeader] = []string{token}
		}
	}
	body, err := f.get(request, token)
	data, err := f.service.read(body, err)
	if err != nil {
		return values{}, fmt.Errorf("%s: %w", request.URL.Host, err)
	}
	return data, nil
}

// get returns a reply's body. With a *statusError it does so too, as a service may explain itself there.
func (f *fetcher) get(request *http.Request, token string) (string, error) {
	reply, err := f.client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return "", failed.Err
	} else if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	if reply.ContentLength > maxReplyBytes {
		return "", errLargeReply
	}
	var content strings.Builder
	if n, err := io.Copy(&content, io.LimitReader(reply.Body, maxReplyBytes+1)); err != nil {
		return "", err
	} else if n > maxReplyBytes {
		return "", errLargeReply
	}
	body := content.String()
	if reply.StatusCode/100 == 2 {
		return body, nil
	}
	if token != "" {
		body = strings.ReplaceAll(body, token, "…")
	}
	refusal := &statusError{code: reply.StatusCode, retryAfter: retryAfter(reply.Header.Get("Retry-After"))}
	if text := strings.TrimSpace(body); !strings.HasPrefix(text, "<") {
		refusal.text = text
	}
	return body, refusal
}

func retryAfter(header string) time.Duration {
	if at, err := http.ParseTime(header); err == nil {
		return min(time.Until(at), longestRefusal)
	}
	seconds, _ := strconv.Atoi(header)
	return time.Duration(min(max(seconds, 0), int(longestRefusal/time.Second))) * time.Second
}
