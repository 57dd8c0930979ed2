package acl

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"

	"gamenet.dev/gamenet/pkg/protocol"
)

// The parameters of mosquitto_passwd.
const (
	iterations = 101
	saltBytes  = 12
)

// HashPassword hashes as mosquitto_passwd does. The salt comes from the identity,
// so that the same password gives the same file.
func HashPassword(identity protocol.Identity, password string) (string, error) {
	salt := sha256.Sum256([]byte(identity))
	key, err := pbkdf2.Key(sha512.New, password, salt[:saltBytes], iterations, sha512.Size)
	text := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("$7$%d$%s$%s", iterations, text(salt[:saltBytes]), text(key)), err
}

// Passwords returns Mosquitto's password_file.
func (all Grants) Passwords() []byte {
	out := []byte("# Written by the gamenet operator.\n")
	for _, grant := range all.sorted() {
		if grant.PasswordHash != "" {
			out = fmt.Appendf(out, "%s:%s\n", grant.Identity, grant.PasswordHash)
		}
	}
	return out
}
