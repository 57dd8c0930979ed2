package cli

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/status"
)

// livePrinter prints the lines of a live game. It is safe for concurrent use.
type livePrinter struct {
	cmd *cobra.Command

	mu   sync.Mutex
	zone *time.Location
	last map[string]status.Status // by agent
}

// follow returns the OnStatus of one agent.
func (p *livePrinter) follow() func(status.Status) {
	var said string
	return func(s status.Status) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.last[s.Agent] = s
		// The first try to reach the broker is still under way.
		early := s.State == status.Connecting && !s.Has("NoBroker")
		if line := liveLine(&s); line != said && !early {
			said = line
			fmt.Fprintf(p.cmd.OutOrStdout(), "%s  %s  %s\n", p.stamp(), s.Agent, line)
		}
	}
}

// note prints news of the run itself, which may quote the manifest.
func (p *livePrinter) note(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintf(p.cmd.ErrOrStderr(), "%s  %s\n", p.stamp(), text.Lines(fmt.Sprintf(format, args...)))
}

// logger returns the agents' log, which goes to standard error with each line stamped like the others.
func (p *livePrinter) logger() *slog.Logger {
	withoutTime := func(groups []string, a slog.Attr) slog.Attr {
		if len(groups) == 0 && a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	return slog.New(slog.NewTextHandler(logLines{p}, &slog.HandlerOptions{ReplaceAttr: withoutTime}))
}

// logLines takes one line with each write.
type logLines struct{ *livePrinter }

func (l logLines) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, err := fmt.Fprintf(l.cmd.ErrOrStderr(), "%s  %s", l.stamp(), line)
	return len(line), err
}

func (p *livePrinter) setZone(zone *time.Location) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.zone = zone
}

func (p *livePrinter) stamp() string { return time.Now().In(p.zone).Format(time.DateTime) }

func liveLine(s *status.Status) string {
	line := string(s.State)
	switch {
	case s.Site != nil && s.Site.Reason == status.Starting:
		line = string(s.Site.Reason)
	case s.Site != nil && (s.Site.Solar != nil || s.Site.Battery != nil):
		// A set point that follows the meter would print a line each second.
		line = string(s.Site.Reason)
	case s.Site != nil:
		line = fmt.Sprintf("%4.1f A  %s", s.Site.LimitA, s.Site.Reason)
	case s.State.Stopped():
		line += fmt.Sprintf("  %.4g", s.Decision)
	}
	if s.Site != nil && s.Site.Cause != "" {
		line += " (" + text.Printable(s.Site.Cause) + ")"
	}
	for _, c := range s.Conditions {
		line += fmt.Sprintf("  [%s: %s]", c.Type, text.Printable(c.Message))
	}
	return line
}
