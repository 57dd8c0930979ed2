package station

import (
	"encoding/json"
	"testing"
)

func TestATransactionIDIsStoredAsANumberWhereItIsOne(t *testing.T) {
	for id, want := range map[TransactionID]string{"": `0`, "198000001": `198000001`, "0": `"0"`, "007": `"007"`, "f3-a1": `"f3-a1"`} {
		data, err := json.Marshal(id)
		if err != nil || string(data) != want {
			t.Errorf("%q is stored as %s, want %s: %v", id, data, want, err)
		}
		read := TransactionID("unset")
		if err := json.Unmarshal([]byte(want), &read); err != nil || read != id {
			t.Errorf("%s is read as %q, want %q: %v", want, read, id, err)
		}
	}
}
