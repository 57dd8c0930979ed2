package store

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/records"
)

// priceUnits is how many stored units make one of a price.
const priceUnits = 1e8

// packSlots writes three varints for each slot: the seconds since the slot before, the Wh, and the price.
// A row for each slot would make the file ten times as large.
func packSlots(slots []records.Slot) []byte {
	packed := make([]byte, 0, 10*len(slots))
	var last int64
	for _, slot := range slots {
		packed = binary.AppendVarint(packed, slot.Start.Unix()-last)
		packed = binary.AppendVarint(packed, slot.Wh)
		packed = binary.AppendVarint(packed, int64(math.Round(slot.Price*priceUnits)))
		last = slot.Start.Unix()
	}
	return packed
}

func unpackSlots(packed []byte) (slots []records.Slot, err error) {
	var start int64
	for len(packed) > 0 {
		var values [3]int64
		for i := range values {
			value, n := binary.Varint(packed)
			if n <= 0 {
				return nil, errors.New("its slots are damaged")
			}
			values[i], packed = value, packed[n:]
		}
		start += values[0]
		slots = append(slots, records.Slot{Start: time.Unix(start, 0).UTC(), Wh: values[1], Price: float64(values[2]) / priceUnits})
	}
	return slots, nil
}
