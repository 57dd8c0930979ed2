package v201

import "gamenet.dev/gamenet/internal/device/ocpp/station"

// socketStatus is OCPP's ConnectorStatusEnumType.
type socketStatus string

const occupied socketStatus = "Occupied"

// ranking says which socket speaks for its EVSE: while one is in use, the others report themselves unavailable.
var ranking = []struct {
	socket socketStatus
	evse   station.Status
}{
	{occupied, station.Occupied}, {"Faulted", station.Faulted}, {"Available", station.Vacant}, {"Reserved", station.Vacant}, {"Unavailable", station.Unavailable},
}

func (l *link) setSocket(evse, socket int, status socketStatus) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.sockets[evse] == nil {
		l.sockets[evse] = map[int]socketStatus{}
	}
	l.sockets[evse][socket] = status
}

// evseStatus returns an EVSE's status, and the socket that gives it. That is socket 1 if none has been heard of.
func (l *link) evseStatus(evse int) (status station.Status, socket int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, rank := range ranking {
		for number, s := range l.sockets[evse] {
			if s == rank.socket && (socket == 0 || number < socket) {
				socket = number
			}
		}
		if socket > 0 {
			return rank.evse, socket
		}
	}
	return station.OtherStatus, 1
}
