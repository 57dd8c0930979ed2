package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	// answerPatience is how long a command waits for the agents to answer, and planPatience for their plan.
	answerPatience = 4 * time.Second
	planPatience   = 30 * time.Second
)

// question is a request or a rule that is owed an answer: by the agent of its bay, or with none by all.
type question struct {
	client  protocol.Identity
	kind    messages.Kind
	bay, id string
	at      time.Time
	firm    bool
}

// ask leaves a request or a rule at the broker, and prints the site's answer.
func ask[T messages.Request | messages.RuleUpdate](cmd *cobra.Command, f *clientFlags, gn *v1alpha1.GameNetwork, q question, message T) error {
	if err := q.check(gn); err != nil {
		return err
	}
	payload, err := json.Marshal(message)
	if err != nil {
		return err
	}
	network, options := compile.NetworkName(gn, f.game.cluster), f.mqtt
	clientName := strings.TrimPrefix(string(q.client), string(network.Identity("")))
	for _, agent := range gn.Spec.Agents {
		if q.bay == "" && agent.Charger != nil || q.bay == agent.Name {
			options.Subscriptions = append(options.Subscriptions, config.AckTopic(network.Identity(agent.Name), clientName))
		}
	}
	options.ClientID, options.EchoTopic, options.InboxSize = string(q.client), q.client.EchoTopic(), 256+2*len(options.Subscriptions)
	client, err := mqtt.Connect(options)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(cmd.Context(), brokerPatience)
	defer cancel()
	if err := client.WaitReady(ctx); err != nil {
		return fmt.Errorf("as %s: %w", q.client, err)
	}
	if err := client.PublishConfirmed(ctx, mqtt.Message{Topic: config.ClientTopic(q.client, q.kind, q.bay, q.id), Payload: payload, Retain: true}); err != nil {
		return err
	}
	return q.report(cmd, q.await(cmd.Context(), client, len(options.Subscriptions)), len(options.Subscriptions))
}

func (q *question) check(gn *v1alpha1.GameNetwork) error {
	if q.kind != messages.SessionKind {
		if err := messages.CheckID(q.id); err != nil {
			return fmt.Errorf("%q: %w", q.id, err)
		}
	}
	if q.bay != "" || q.kind == messages.SessionKind || q.kind == messages.RequestKind {
		return checkCharger(gn, q.bay)
	}
	return nil
}

// await returns the last answer of each agent, once all have given one that is final, or have had their time.
func (q *question) await(ctx context.Context, client *mqtt.Client, agents int) map[string]messages.Ack {
	answers, started := map[string]messages.Ack{}, time.Now()
	for {
		patience := answerPatience
		if telling(answers).State == messages.Planning {
			patience = planPatience
		} else if len(answers) == agents {
			return answers
		}
		select {
		case <-ctx.Done():
			return answers
		case <-time.After(time.Until(started.Add(patience))):
			return answers
		case m := <-client.Inbox():
			if a, err := messages.ParseAck(m.Payload); err == nil && a.Kind == q.kind && a.ID == q.id && a.At.Equal(q.at) {
				answers[a.Agent] = a
			}
		}
	}
}

// telling returns the answer that says most: a refusal, or that of the agent which has the car.
func telling(answers map[string]messages.Ack) messages.Ack {
	rank := map[messages.State]int{messages.Refused: 4, messages.Planning: 3, messages.Short: 2, messages.Overruled: 2, messages.Accepted: 1}
	var best messages.Ack
	for _, a := range answers {
		if best.State == "" || rank[a.State] > rank[best.State] || (rank[a.State] == rank[best.State] && a.Agent < best.Agent) {
			best = a
		}
	}
	return best
}

func (q *question) report(cmd *cobra.Command, answers map[string]messages.Ack, agents int) error {
	what := "the request"
	if q.kind == messages.RuleKind {
		what = "the rule"
	}
	if q.id != "" {
		what += " " + q.id
	}
	if q.bay != "" {
		what += " for " + q.bay
	}
	a := telling(answers)
	reason := text.Printable(a.Reason)
	var line string
	switch a.State {
	case "":
		line = fmt.Sprintf("The broker has %s. No agent has answered, so it is not known to hold: an agent that is down reads it when it is back.", what)
	case messages.Refused:
		return fmt.Errorf("%s refused %s: %s. The agent reports this as a condition until another takes its place", text.Printable(a.Agent), what, reason)
	case messages.Ended, messages.Overruled:
		return fmt.Errorf("%s does not count: %s", what, reason)
	case messages.Short:
		if q.firm {
			return fmt.Errorf("the site cannot keep %s, and will give what it can: %s", what, reason)
		}
		line = fmt.Sprintf("The site has accepted %s, but %s.", what, reason)
	case messages.Withdrawn:
		line = fmt.Sprintf("The site has dropped %s.", what)
	case messages.Planning:
		line = fmt.Sprintf("The site has accepted %s, but has no plan for it yet.", what)
	default:
		line = fmt.Sprintf("The site has accepted %s", what)
		if reason != "" {
			line += ": " + reason
		}
		line += "."
		if a.PlannedKWh != nil {
			line += fmt.Sprintf(" By its plan the car at %s will have %g kWh.", text.Printable(a.Agent), *a.PlannedKWh)
		}
	}
	if len(answers) > 0 && len(answers) < agents {
		line += fmt.Sprintf(" Only %d of %d agents have answered.", len(answers), agents)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), line)
	return err
}
