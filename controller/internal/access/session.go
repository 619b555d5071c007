package access

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

// SessionLength is how long a browser stays logged in.
const SessionLength = 12 * time.Hour

// Sessions signs what a browser holds in place of a token. Nothing is stored, so a
// session outlasts a restart, and ends with its token.
type Sessions struct {
	Store *Store
	Key   string
}

func (s Sessions) sign(text string) string {
	mac := hmac.New(sha256.New, []byte(s.Key))
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil))
}

// Cookie is a name that no other controller on the same host uses.
func (s Sessions) Cookie() string { return "airloop-" + s.sign("cookie")[:8] }

// Start returns a session for a token.
func (s Sessions) Start(token string, now time.Time) string {
	claim := hash(token) + "." + strconv.FormatInt(now.Add(SessionLength).Unix(), 10)
	return claim + "." + s.sign(claim)
}

// Person returns whose session this is.
func (s Sessions) Person(session string, now time.Time) (api.Person, bool) {
	parts := strings.Split(session, ".")
	if len(parts) != 3 || !hmac.Equal([]byte(parts[2]), []byte(s.sign(parts[0]+"."+parts[1]))) {
		return api.Person{}, false
	}
	if end, _ := strconv.ParseInt(parts[1], 10, 64); now.Unix() >= end {
		return api.Person{}, false
	}
	return s.Store.person(parts[0])
}
