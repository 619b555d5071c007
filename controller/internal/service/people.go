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

// The number of audit entries in an answer.
const (
	defaultAuditEntries = 100
	maxAuditEntries     = 10_000
)

func (s *Service) getAbout(c *call) (api.About, error) {
	about := api.About{
		Software:  build.Version(),
		Time:      time.Now().UTC(),
		You:       c.who,
		Influx:    s.exporter.Status(),
		Malformed: s.countOversized(),
		Disk:      s.describeDisk(),
	}
	if s.broker != nil {
		about.Broker = api.BrokerHealth(s.broker.Health())
	}
	s.controller.Do(func(inner *core.Controller) { about.Malformed += inner.Malformed() })
	return about, nil
}

func (s *Service) setCookie(c *call, value string, maxAgeSeconds int) {
	http.SetCookie(c.answer, &http.Cookie{
		Name:     s.sessions.Cookie(),
		Value:    value,
		Path:     "/",
		MaxAge:   maxAgeSeconds,
		HttpOnly: true,
		SameSite: http.SameSiteStrictMode,
		// Behind a proxy that ends TLS, only the origin shows that the browser uses it.
		Secure: c.TLS != nil || strings.HasPrefix(c.Header.Get("Origin"), "https:"),
	})
}

// postSession logs a browser in.
func (s *Service) postSession(c *call, request api.SessionRequest) (_ api.About, err error) {
	token := strings.TrimSpace(request.Token)
	if c.who, err = s.bearer(token); err != nil {
		return api.About{}, err
	}
	s.setCookie(c, s.sessions.Start(token, time.Now()), int(access.SessionLength.Seconds()))
	return s.getAbout(c)
}

// deleteSession logs a browser out.
func (s *Service) deleteSession(c *call) (struct{}, error) {
	const deleteNow = -1
	s.setCookie(c, "", deleteNow)
	return struct{}{}, nil
}

func (s *Service) getTokens(*call) (api.People, error) {
	people := []api.Person{{Name: access.Admin, Role: api.Administer}}
	return api.People{People: append(people, s.access.People()...)}, nil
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

func (s *Service) postToken(c *call, request api.TokenRequest) (api.Token, error) {
	c.entry.Target = request.Name
	c.entry.Detail = string(request.Role)
	if err := errors.Join(nodeset.CheckName(request.Name), request.Role.Check()); err != nil {
		return api.Token{}, bad(err)
	}
	person := api.Person{Name: request.Name, Role: request.Role, Created: time.Now().UTC().Truncate(time.Second)}
	token, err := s.access.Add(person)
	if err != nil {
		return api.Token{}, fromStore(err)
	}
	answer := api.Token{Person: person, Token: token}
	answer.URL, answer.Anchor = s.public(s.web)
	return answer, nil
}

// deleteToken revokes a person's token and ends their leases. Their runs go on.
func (s *Service) deleteToken(c *call) (api.Person, error) {
	name := c.PathValue("name")
	if name == access.Admin {
		return api.Person{}, bad(fmt.Errorf(
			"%s's token is the controller's own: delete its credentials.json and restart it for a new one", name))
	}
	person, err := s.access.Revoke(name)
	if err != nil {
		return person, fromStore(err)
	}
	return person, s.changeLeases(func(inner *core.Controller) error {
		_, err := releaseAllOf(inner, person.Name)
		return err
	})
}

func (s *Service) getAudit(c *call) (api.Audit, error) {
	count, err := c.number("limit", defaultAuditEntries, maxAuditEntries)
	if err != nil {
		return api.Audit{}, err
	}
	entries, err := s.audit.Last(int(count))
	return api.Audit{Entries: entries}, err
}
