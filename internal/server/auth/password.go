// Package auth hashes passwords, limits how often a client may try things, and knows how a request reached the server.
package auth

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"unicode/utf8"
)

// The length of a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 200
)

// NoPassword stands for the hash of a login that no password opens.
const NoPassword = "none"

const (
	// iterations is OWASP's figure for PBKDF2 with SHA-256. A hash names its own, so this may rise.
	iterations = 600_000
	hashFormat = "pbkdf2-sha256 %d %s %x"
)

// hashing lets one password be hashed at a time, so that attempts from many addresses leave the processor to the agents.
var hashing = make(chan struct{}, 1)

func derive(password, salt string, rounds int) ([]byte, error) {
	hashing <- struct{}{}
	defer func() { <-hashing }()
	return pbkdf2.Key(sha256.New, password, []byte(salt), rounds, sha256.Size)
}

// HashPassword returns what to store in place of a password, or why that is too short or too long.
func HashPassword(password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinPassword || n > MaxPassword {
		return "", fmt.Errorf("the password has %d characters, and needs %d to %d", n, MinPassword, MaxPassword)
	}
	salt := rand.Text()
	key, err := derive(password, salt, iterations)
	return fmt.Sprintf(hashFormat, iterations, salt, key), err
}

// CheckPassword reports whether a hash is that of a password. An empty hash fits none, but takes
// as long, so that the time does not tell which logins exist.
func CheckPassword(hash, password string) bool {
	var rounds int
	var salt string
	var want []byte
	if _, err := fmt.Sscanf(hash, hashFormat, &rounds, &salt, &want); err != nil {
		rounds, want = iterations, nil
	}
	key, err := derive(password, salt, rounds)
	return err == nil && subtle.ConstantTimeCompare(key, want) == 1
}
