package watch

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"gamenet.dev/gamenet/internal/status"
)

// jsonVersion is that of the JSON form. Keys may be added without raising it.
const jsonVersion = 1

type jsonView struct {
	Version  int         `json:"version"`
	Name     string      `json:"name"`
	At       time.Time   `json:"at"`
	Summary  string      `json:"summary"`
	Problems []string    `json:"problems"`
	Agents   []jsonAgent `json:"agents"`
}

type jsonAgent struct {
	Name string `json:"name"`
	// Silent says why there is no Status.
	Silent string         `json:"silent,omitempty"`
	Status *status.Status `json:"status,omitempty"`
}

// WriteJSON writes the view as one object on one line.
func (v *View) WriteJSON(w io.Writer) error {
	out := jsonView{Version: jsonVersion, Name: v.Network.Name, At: v.At, Summary: v.Summary(), Problems: append([]string{}, v.Problems()...)}
	for i := range v.Agents {
		a := &v.Agents[i]
		agent := jsonAgent{Name: a.Name, Silent: a.whySilent()}
		if v.Blind {
			agent.Silent = "cannot be heard without the broker"
		} else if agent.Silent == "" {
			agent.Status = a.Status
		}
		out.Agents = append(out.Agents, agent)
	}
	data, err := json.Marshal(out)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, escapeUnprintable(string(data)))
	return err
}

// escapeUnprintable keeps a device's text from steering a terminal. The JSON means the same.
func escapeUnprintable(data string) string {
	var out strings.Builder
	for _, r := range data {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}
