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

// Cookie returns the name of the session's cookie. Browsers share cookies between the ports
// of a host, so the name differs from one controller to the next.
func (s Sessions) Cookie() string {
	const hexDigits = 8
	return "airloop-" + s.sign("cookie")[:hexDigits]
}

// Start returns a session for a token, in the form HASH.EXPIRY.SIGNATURE.
func (s Sessions) Start(token string, now time.Time) string {
	expiry := now.Add(SessionLength).Unix()
	claim := hash(token) + "." + strconv.FormatInt(expiry, 10)
	return claim + "." + s.sign(claim)
}

// Person returns whose session this is, unless it is forged, has expired, or its token has been revoked.
func (s Sessions) Person(session string, now time.Time) (api.Person, bool) {
	tokenHash, rest, _ := strings.Cut(session, ".")
	expiryText, signature, _ := strings.Cut(rest, ".")
	if !hmac.Equal([]byte(signature), []byte(s.sign(tokenHash+"."+expiryText))) {
		return api.Person{}, false
	}
	expiry, err := strconv.ParseInt(expiryText, 10, 64)
	if err != nil || now.Unix() >= expiry {
		return api.Person{}, false
	}
	return s.Store.person(tokenHash)
}
