package provision

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"gamenet.dev/gamenet/internal/base/fileset"
)

// NewDeliveryKey returns a key for Parcel.DeliveryKey.
func NewDeliveryKey() []byte { return []byte(rand.Text()) }

// Seal encrypts the parcel, so that no broker, nor anyone on a broker without
// access rules, can read or forge it. The form is a version byte, and then the
// files as gzipped JSON under AES-256-GCM.
func (p *Parcel) Seal() []byte { return SealFiles(p.Files(), p.DeliveryKey) }

// Unseal reverses Seal.
func Unseal(sealed, deliveryKey []byte) (*Parcel, error) {
	files, err := UnsealFiles(sealed, deliveryKey)
	if err != nil {
		return nil, err
	}
	return FromFiles(files)
}

// SealFiles encrypts any files as Seal does a parcel's.
func SealFiles(files fileset.Set, key []byte) []byte {
	plain, _ := json.Marshal(files) // a map of bytes cannot fail
	head := []byte{version}
	return append(head, sealer(key).Seal(nil, nil, fileset.Zip(plain), head)...)
}

// UnsealFiles reverses SealFiles.
func UnsealFiles(sealed, key []byte) (fileset.Set, error) {
	if len(sealed) == 0 || sealed[0] != version {
		return nil, fmt.Errorf("it is no parcel of version %d", version)
	}
	zipped, err := sealer(key).Open(nil, nil, sealed[1:], sealed[:1])
	if err != nil {
		return nil, errors.New("it is damaged, or sealed with another key; if the agent was declared anew, it needs a new bundle")
	}
	plain, err := fileset.Unzip(zipped)
	if err != nil {
		return nil, err
	}
	var files fileset.Set
	err = json.Unmarshal(plain, &files)
	return files, err
}

func sealer(deliveryKey []byte) cipher.AEAD {
	key := sha256.Sum256(deliveryKey)
	// Neither call can fail with a key of this size.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}
