package config

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strconv"
)

// Hash is a fingerprint. In JSON it is 16 hexadecimal digits, which a JSON number could not hold.
type Hash uint64

func (h Hash) String() string { return fmt.Sprintf("%016x", uint64(h)) }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(text []byte) error {
	v, err := strconv.ParseUint(string(text), 16, 64)
	if err != nil {
		return fmt.Errorf("hash %q is not 16 hexadecimal digits", text)
	}
	*h = Hash(v)
	return nil
}

// HashOf fingerprints the JSON form of values.
func HashOf[T any](values ...T) (Hash, error) {
	digest := sha256.New()
	encoder := json.NewEncoder(digest)
	for i := range values {
		if err := encoder.Encode(&values[i]); err != nil {
			return 0, err
		}
	}
	return Hash(binary.BigEndian.Uint64(digest.Sum(nil))), nil
}
