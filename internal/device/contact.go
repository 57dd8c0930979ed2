package device

import "context"

// Contact is a driver that reads a switch, such as the relay of a grid operator's control box.
type Contact interface {
	// Run reports each reading as it is made, until ctx ends. A contact that cannot be read reports nothing.
	Run(ctx context.Context, report func(closed bool)) error
}
