package records

import (
	"encoding/json"
	"fmt"
)

// Version is that of the messages in this package. Keys may be added without raising it.
const Version = 1

// Batch is finished stays, which an agent sends again until a Receipt names them.
type Batch struct {
	Version int    `json:"version"`
	Stays   []Stay `json:"stays"`
}

// Receipt is the server's word that stays are on its disk.
type Receipt struct {
	Version int `json:"version"`
	// Revisions holds the revision of each, by id.
	Revisions map[string]int `json:"revisions"`
}

// Present is what an agent keeps at the broker for the server. Unlike its status, it names the card.
type Present struct {
	Version int `json:"version"`
	// Stay is the one under way, without its slots.
	Stay *Stay `json:"stay,omitempty"`
	// Price is that of a kWh in the present slot.
	Price float64 `json:"price"`
	// Closed repeats the last Service.
	Closed bool `json:"closed,omitempty"`
}

// Service is the server's order to close a bay to cars, or to open it again.
type Service struct {
	Version int  `json:"version"`
	Closed  bool `json:"closed"`
}

// Parse reads one of this package's messages.
func Parse[T Batch | Receipt | Present | Service](payload []byte) (message T, err error) {
	var head struct{ Version int }
	if err := json.Unmarshal(payload, &head); err != nil {
		return message, err
	}
	if head.Version != Version {
		return message, fmt.Errorf(`"version" is %d, and this program reads %d`, head.Version, Version)
	}
	err = json.Unmarshal(payload, &message)
	return message, err
}
