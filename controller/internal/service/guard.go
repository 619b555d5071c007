package service

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

var (
	errNoToken  = errors.New("the controller wants a token: get one from its administrator, and give it to airloop login or set AIRLOOP_TOKEN")
	errBadToken = errors.New("the controller does not know this token, or it has been revoked")
)

// sameSite keeps other sites' pages away, which a browser would otherwise lend its session.
func (s *Service) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		origin, err := url.Parse(r.Header.Get("Origin"))
		switch {
		case !s.ownHost(r.Host):
			refuse(w, refusal(http.StatusForbidden, fmt.Errorf("the controller does not go by the name %.100q: its operator can add that with --host", r.Host)))
		case r.Header.Get("Origin") != "" && (err != nil || !strings.EqualFold(origin.Host, r.Host)):
			refuse(w, refusal(http.StatusForbidden, errors.New("the controller takes no requests from other sites' pages")))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// identify asks for a token on loopback too, where other users can knock.
func (s *Service) identify(r *http.Request) (who api.Person, err error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	cookie, _ := r.Cookie(s.sessions.Cookie())
	var known bool
	switch token = strings.TrimSpace(token); {
	case strings.EqualFold(scheme, "Bearer") && token != "":
		who, known = s.access.Bearer(token)
	case cookie == nil:
		return who, refusal(http.StatusUnauthorized, errNoToken)
	case r.Method != http.MethodGet && r.Header.Get("Origin") == "":
		return who, refusal(http.StatusForbidden, errors.New("a session changes nothing without an Origin header: send the token instead"))
	default:
		who, known = s.sessions.Person(cookie.Value, time.Now())
	}
	if !known {
		return who, refusal(http.StatusUnauthorized, errBadToken)
	}
	return who, nil
}

func permitted(who api.Person, needs api.Role) error {
	if who.Role.Includes(needs) {
		return nil
	}
	return refusal(http.StatusForbidden, fmt.Errorf("%s's token may %s, and this needs one that may %s", who.Name, who.Role, needs))
}

func (s *Service) serve(route route, w http.ResponseWriter, r *http.Request) {
	c := &call{Request: r, answer: w, entry: api.AuditEntry{Action: route.action, Target: cmp.Or(r.PathValue("id"), r.PathValue("name"))}}
	var err error
	if route.needs != anyone {
		if c.who, err = s.identify(r); err == nil {
			err = permitted(c.who, route.needs)
		}
	}
	if err == nil {
		err = route.handle(c)
	} else if c.who.Name != "" && route.needs == api.Operate && !strings.HasPrefix(route.path, "/runs") {
		// These hold no secrets, and say what was tried.
		asked, _ := io.ReadAll(io.LimitReader(r.Body, 200))
		c.entry.Detail = strings.ToValidUTF8(string(asked), "")
	}
	// Strangers are left out, or anyone could fill the disk.
	if route.action != "" && c.who.Name != "" {
		if c.entry.Who = c.who.Name; err != nil {
			c.entry.Error = err.Error()
		}
		c.entry.From, _, _ = net.SplitHostPort(r.RemoteAddr)
		s.note(c.entry)
	}
	if err != nil {
		refuse(w, err)
	} else if c.body != nil {
		c.body()
	}
}

func (s *Service) note(e api.AuditEntry) {
	const longest = 2000
	for _, text := range []*string{&e.Target, &e.Detail, &e.Error} {
		*text = fmt.Sprintf("%.*s", longest, *text)
	}
	if err := s.audit.Add(e); err != nil {
		s.Log.Error("the audit log lacks an entry", "who", e.Who, "action", e.Action, "target", e.Target, "cause", err)
	}
}
