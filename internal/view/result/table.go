package result

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"gamenet.dev/gamenet/internal/status"
)

// WriteTable writes the result for a person to read.
func (r *Result) WriteTable(w io.Writer) error {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%s\n\n", r.Summary())
	switch spec := &r.network.Spec; {
	case spec.Cournot != nil:
		r.marketTables(t)
	case spec.Charging != nil && spec.Charging.Start != nil:
		r.chargingTables(t)
	default:
		r.plainTables(t)
	}
	return t.Flush()
}

// Summary says in a line how the run ended.
func (r *Result) Summary() string {
	verdict := fmt.Sprintf("has NOT converged (%s) after", r.State)
	switch r.State {
	case status.Converged:
		verdict = "converged in"
	case status.Exhausted:
		verdict = "did NOT converge in"
	case status.Diverged:
		verdict = "DIVERGED after"
	default:
	}
	text := fmt.Sprintf("%s %s %d rounds of %s, with %d agents", r.Name, verdict, r.Rounds, r.Algorithm, len(r.Agents))
	if r.SolveSeconds >= 0.1 {
		text += fmt.Sprintf(", in %.1f s", r.SolveSeconds)
	} else if r.SolveSeconds > 0 {
		text += fmt.Sprintf(", in %.1f ms", 1000*r.SolveSeconds)
	}
	if r.Messages != nil {
		text += fmt.Sprintf(" and %d messages (%.3g MB)", *r.Messages, float64(*r.Bytes)/1e6)
	}
	if r.SimulatedSeconds > 0 {
		text += fmt.Sprintf(", which take %s s on these edges", number(r.SimulatedSeconds))
	}
	if r.Distance != nil {
		text += fmt.Sprintf(". The distance from the reference is %.1e", *r.Distance)
	}
	switch r.Equilibria {
	case ManyEquilibria:
		text += ". The game has many equilibria, and this is one of them"
	case UnknownEquilibria:
		text += ". The game is not strongly monotone, so it may have other equilibria"
	default:
	}
	return text + "."
}

func (r *Result) marketTables(t io.Writer) {
	spec, sold := &r.network.Spec, map[string]float64{}
	fmt.Fprintln(t, "AGENT\tSELLS\tBY MARKET")
	for i, agent := range r.Agents {
		var total float64
		var parts []string
		for k, offer := range spec.Agents[i].Producer.Offers {
			total += agent.at(k)
			sold[offer.Market] += agent.at(k)
			parts = append(parts, offer.Market+" "+number(agent.at(k)))
		}
		fmt.Fprintf(t, "%s\t%s\t%s\n", agent.Name, number(total), strings.Join(parts, ", "))
	}
	fmt.Fprintln(t, "\nMARKET\tSOLD\tCAPACITY\tMULTIPLIER")
	for _, m := range spec.Cournot.Markets {
		fmt.Fprintf(t, "%s\t%s\t%s\t%s\n", m.Name, number(sold[m.Name]), number(*m.Capacity), number(r.Multipliers[m.Name][0]))
	}
}

func (r *Result) plainTables(t io.Writer) {
	fmt.Fprintln(t, "AGENT\tDECISION")
	for _, agent := range r.Agents {
		fmt.Fprintf(t, "%s\t%s\n", agent.Name, numbers(agent.Decision))
	}
	for k, name := range constraintNames(&r.network.Spec) {
		if k == 0 {
			fmt.Fprintln(t, "\nCONSTRAINT\tMULTIPLIER")
		}
		fmt.Fprintf(t, "%s\t%s\n", name, numbers(r.Multipliers[name]))
	}
}

// number keeps four digits, which is about what the default tolerance vouches for.
func number(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 4, 64), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

func numbers(values []float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = number(v)
	}
	return strings.Join(texts, " ")
}
