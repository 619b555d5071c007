package service

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/audit"
	"github.com/airloop/airloop/internal/controlplane/api"
)

const (
	// maxAuditText is the most characters that one field of an audit entry keeps.
	maxAuditText = 2000
	// maxQuotedBody is the most bytes of a forbidden request that the audit log quotes.
	maxQuotedBody = 200
)

// serve checks who is asking, runs a route's handler, notes the call in the audit log, and answers.
func (s *Service) serve(route route, w http.ResponseWriter, r *http.Request) {
	c := &call{Request: r, answer: w}
	c.entry.Action = route.action
	c.entry.Target = cmp.Or(r.PathValue("id"), r.PathValue("name"))

	err := s.authorize(route, c)
	if err == nil {
		err = route.handle(c)
	}
	// Strangers are left out of the log, or anyone could fill the disk.
	if route.action != "" && c.who.Name != "" {
		s.noteCall(c, err)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	if c.body != nil {
		c.body()
	}
}

// authorize sets who is calling, and refuses them if the route needs a higher role.
func (s *Service) authorize(route route, c *call) (err error) {
	if route.needs == anyone {
		return nil
	}
	if c.who, err = s.identify(c.Request); err != nil {
		return err
	}
	err = permitted(c.who, route.needs)
	if err != nil && route.path == "/settings" {
		noteForbiddenSetting(c)
		return err
	}
	// The body of a lease holds no secrets, and shows what was tried.
	if err != nil && route.needs == api.Operate && !strings.HasPrefix(route.path, "/runs") {
		body, _ := io.ReadAll(io.LimitReader(c.Body, maxQuotedBody))
		c.entry.Detail = strings.ToValidUTF8(string(body), "")
	}
	return err
}

func (s *Service) noteCall(c *call, failure error) {
	c.entry.Who = c.who.Name
	c.entry.From, _, _ = net.SplitHostPort(c.RemoteAddr)
	if failure != nil {
		c.entry.Error = failure.Error()
	}
	if failure != nil || c.entry.Action == audit.LogIn {
		omitted, logged := s.refusals.admit(c.who.Name, time.Now())
		if !logged {
			return
		}
		c.entry.Omitted = omitted
	}
	s.note(c.entry)
}

// note adds an entry to the audit log. It waits for the disk, so the state machine's goroutine must not call it.
func (s *Service) note(e api.AuditEntry) {
	for _, text := range []*string{&e.Target, &e.Detail, &e.Error} {
		*text = fmt.Sprintf("%.*s", maxAuditText, *text)
	}
	if err := s.audit.Add(e); err != nil {
		s.Log.Error("the audit log lacks an entry", "who", e.Who, "action", e.Action, "target", e.Target, "cause", err)
	}
}
