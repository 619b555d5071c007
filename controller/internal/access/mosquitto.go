package access

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport/registry"
)

// MosquittoPassword is a user's line of Mosquitto's password_file, as mosquitto_passwd 2.0 makes it.
func MosquittoPassword(user, password string) (string, error) {
	const (
		iterations = 101
		saltBytes  = 12
	)
	salt := make([]byte, saltBytes)
	rand.Read(salt)
	key, err := pbkdf2.Key(sha512.New, password, salt, iterations, sha512.Size)
	if err != nil {
		return "", err
	}
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("%s:$7$%d$%s$%s\n", user, iterations, encode(salt), encode(key)), nil
}

// MosquittoACL is an acl_file that confines agents as the embedded broker does.
func MosquittoACL(prefix protocol.Prefix, controller string) string {
	var acl strings.Builder
	fmt.Fprintf(&acl, "user %s\ntopic readwrite %s/#\n\n", controller, prefix)
	for _, filter := range prefix.AgentWrites("%u", registry.Transports.Topics()) {
		fmt.Fprintln(&acl, "pattern write", filter)
	}
	for _, filter := range prefix.AgentReads("%u", registry.Transports.Topics()) {
		fmt.Fprintln(&acl, "pattern read", filter)
	}
	return acl.String()
}
