package service

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func (s *Service) getAbout(c *call) (api.About, error) {
	about := api.About{Software: build.Version(), Time: time.Now().UTC(), You: c.who, Influx: s.exporter.Status()}
	s.controller.Do(func(inner *core.Controller) { about.Malformed = inner.Malformed() })
	s.sieving.Lock()
	defer s.sieving.Unlock()
	about.Malformed += s.oversized.Dropped
	return about, nil
}

func (s *Service) setCookie(c *call, value string, seconds int) {
	http.SetCookie(c.answer, &http.Cookie{
		Name: s.sessions.Cookie(), Value: value, Path: "/", MaxAge: seconds,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: c.TLS != nil || strings.HasPrefix(c.Header.Get("Origin"), "https:"),
	})
}

func (s *Service) postSession(c *call, request api.SessionRequest) (api.About, error) {
	token, known := strings.TrimSpace(request.Token), false
	if c.who, known = s.access.Bearer(token); !known {
		return api.About{}, refusal(http.StatusUnauthorized, errBadToken)
	}
	s.setCookie(c, s.sessions.Start(token, time.Now()), int(access.SessionLength.Seconds()))
	return s.getAbout(c)
}

func (s *Service) deleteSession(c *call) (struct{}, error) {
	s.setCookie(c, "", -1)
	return struct{}{}, nil
}

func (s *Service) getTokens(*call) (api.People, error) {
	return api.People{People: append([]api.Person{{Name: access.Admin, Role: api.Administer}}, s.access.People()...)}, nil
}

// fromStore gives the store's errors their statuses.
func fromStore(err error) error {
	switch {
	case errors.Is(err, access.ErrExists):
		return refusal(http.StatusConflict, err)
	case errors.Is(err, access.ErrUnknown):
		return refusal(http.StatusNotFound, err)
	}
	return err
}

func (s *Service) postToken(c *call, request api.TokenRequest) (token api.Token, err error) {
	c.entry.Target, c.entry.Detail = request.Name, string(request.Role)
	if err := errors.Join(nodeset.CheckName(request.Name), request.Role.Check()); err != nil {
		return token, bad(err)
	}
	token.Person = api.Person{Name: request.Name, Role: request.Role, Created: time.Now().UTC().Truncate(time.Second)}
	token.URL, token.Anchor = s.public(s.web)
	token.Token, err = s.access.Add(token.Person)
	return token, fromStore(err)
}

// deleteToken also ends the person's leases. Their runs go on.
func (s *Service) deleteToken(c *call) (api.Person, error) {
	if c.PathValue("name") == access.Admin {
		return api.Person{}, bad(fmt.Errorf("%s's token is the controller's own: delete its credentials.json and restart it for a new one", access.Admin))
	}
	person, err := s.access.Revoke(c.PathValue("name"))
	if err != nil {
		return person, fromStore(err)
	}
	return person, s.changeLeases(func(inner *core.Controller) error {
		_, err := inner.Release(person.Name, leasedBy(inner, person.Name), true)
		return err
	})
}

func (s *Service) getAudit(c *call) (log api.Audit, err error) {
	count, err := c.number("limit", 100, 10_000)
	if err == nil {
		log.Entries, err = s.audit.Last(int(count))
	}
	return log, err
}
