// Package remote sends a command to a charger's agent over the broker, and waits for the answer.
package remote

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	connectWithin = 10 * time.Second
	answerWithin  = device.CommandWithin + 5*time.Second
)

// ErrNoAnswer means that the command may or may not have been carried out.
var ErrNoAnswer = errors.New("the agent does not answer: it is not running, or does not listen to this client")

// Send connects as a client that has the role ChargerOperator, and returns nil once the agent's charger has accepted the command.
// It uses the client's identity as its MQTT client id, so that client must have no other connection.
func Send(ctx context.Context, options mqtt.Options, network protocol.Network, client, agent string, c device.Command) error {
	command := messages.Command{Version: messages.Version, ID: rand.Text(), At: time.Now().UTC(), Command: c}
	if err := command.Check(); err != nil {
		return err
	}
	id := network.Identity(client)
	options.ClientID, options.EchoTopic = string(id), id.EchoTopic()
	options.Subscriptions = []string{config.AnswerTopic(network.Identity(agent), client)}
	conn, err := mqtt.Connect(options)
	if err != nil {
		return err
	}
	defer conn.Close()
	connecting, cancel := context.WithTimeout(ctx, connectWithin)
	defer cancel()
	if err := conn.WaitReady(connecting); err != nil {
		return fmt.Errorf("as %s: %w", id, err)
	}
	payload, err := json.Marshal(command)
	if err != nil {
		return err
	}
	if err := conn.PublishConfirmed(connecting, mqtt.Message{Topic: config.CommandTopic(id, agent), Payload: payload}); err != nil {
		return err
	}
	return await(ctx, conn.Inbox(), command.ID)
}

func await(ctx context.Context, inbox <-chan mqtt.Message, id string) error {
	late := time.After(answerWithin)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-late:
			return ErrNoAnswer
		case m := <-inbox:
			switch answer, err := messages.ParseAnswer(m.Payload); {
			case err != nil || answer.ID != id:
			case answer.Error != "":
				return errors.New(answer.Error)
			default:
				return nil
			}
		}
	}
}
