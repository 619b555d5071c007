package service

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

var (
	errNoToken = refusal(http.StatusUnauthorized, errors.New("the controller wants a token: "+
		"get one from its administrator, and give it to airloop login or set AIRLOOP_TOKEN"))
	errBadToken = refusal(http.StatusUnauthorized,
		errors.New("the controller does not know this token, or it has been revoked"))
	errNoOrigin = refusal(http.StatusForbidden,
		errors.New("a session changes nothing without an Origin header: send the token instead"))
	errOtherSite = refusal(http.StatusForbidden,
		errors.New("the controller takes no requests from other sites' pages"))
)

// sameSite refuses requests from other sites' pages, to which a browser would lend its session.
func (s *Service) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if err := s.checkSite(r); err != nil {
			refuse(w, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Service) checkSite(r *http.Request) error {
	if !s.ownHost(r.Host) {
		return refusal(http.StatusForbidden,
			fmt.Errorf("the controller does not go by the name %.100q: its operator can add that with --host", r.Host))
	}
	header := r.Header.Get("Origin")
	if header == "" {
		return nil
	}
	origin, err := url.Parse(header)
	if err != nil || !strings.EqualFold(origin.Host, r.Host) {
		return errOtherSite
	}
	return nil
}

// identify finds who sent a request, by its token or else by its session.
// Loopback is no exception, since the machine's other users can connect there.
func (s *Service) identify(r *http.Request) (api.Person, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token = strings.TrimSpace(token)
	if strings.EqualFold(scheme, "Bearer") && token != "" {
		return s.bearer(token)
	}
	cookie, err := r.Cookie(s.sessions.Cookie())
	if err != nil {
		return api.Person{}, errNoToken
	}
	if r.Method != http.MethodGet && r.Header.Get("Origin") == "" {
		return api.Person{}, errNoOrigin
	}
	who, known := s.sessions.Person(cookie.Value, time.Now())
	if !known {
		return api.Person{}, errBadToken
	}
	return who, nil
}

func (s *Service) bearer(token string) (api.Person, error) {
	who, known := s.access.Bearer(token)
	if !known {
		return api.Person{}, errBadToken
	}
	return who, nil
}

// permitted refuses a person whose role is too low.
func permitted(who api.Person, needs api.Role) error {
	if who.Role.Includes(needs) {
		return nil
	}
	return refusal(http.StatusForbidden,
		fmt.Errorf("%s's token may %s, and this needs one that may %s", who.Name, who.Role, needs))
}
