package station

import (
	"encoding/json"
	"strconv"
)

// TransactionID names a transaction, and is empty for none. It is text because OCPP 2.0.1's ids are.
type TransactionID string

// MarshalJSON writes a positive number as a number, and no id as 0, as version 1 of the state file has them.
func (id TransactionID) MarshalJSON() ([]byte, error) {
	if id == "" {
		return []byte("0"), nil
	}
	if n, err := strconv.Atoi(string(id)); err == nil && n > 0 && strconv.Itoa(n) == string(id) {
		return []byte(id), nil
	}
	return json.Marshal(string(id))
}

// UnmarshalJSON reads what MarshalJSON writes.
func (id *TransactionID) UnmarshalJSON(data []byte) error {
	var n int
	if json.Unmarshal(data, &n) != nil {
		return json.Unmarshal(data, (*string)(id))
	}
	*id = ""
	if n != 0 {
		*id = TransactionID(strconv.Itoa(n))
	}
	return nil
}
