package service

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/loop"
)

func TestOpenAPIHasTheRoutesAndTheirRoles(t *testing.T) {
	l := newLab(t, Config{})
	if err := l.doc.Validate(context.Background()); err != nil {
		t.Error(err)
	}
	var documented, served []string
	for path, item := range l.doc.Paths.Map() {
		for method, operation := range item.Operations() {
			role, _ := operation.Extensions["x-role"].(string)
			documented = append(documented, method+" "+path+" "+role)
		}
	}
	for _, r := range l.routes() {
		served = append(served, r.method+" "+r.path+" "+string(r.needs))
	}
	slices.Sort(documented)
	slices.Sort(served)
	if !slices.Equal(documented, served) {
		t.Errorf("the file has\n%s\nand the service\n%s", strings.Join(documented, "\n"), strings.Join(served, "\n"))
	}
	for _, path := range []string{"/controller", "/links", "/experiments", "/runs", "/tokens", "/audit"} {
		ask[struct{}](l.admin, "GET "+path, nil)
	}
}

func TestEveryRouteRefusesTooLittle(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	viewer := l.add("viewer", api.View)
	operator := l.add("operator", api.Operate)
	revoked := l.add("former", api.Administer)
	ask[api.Outcomes](revoked, "POST /settings", power("node1", 3))
	ask[api.Person](l.admin, "DELETE /tokens/former", nil)
	l.powerIs("node1", 20)

	for _, r := range l.routes() {
		route := r.method + " " + strings.NewReplacer("{", "", "}", "").Replace(r.path)
		if r.needs != anyone {
			person{lab: l}.expects(401, "wants a token", route, nil)
			revoked.expects(401, "revoked", route, nil)
		}
		if r.needs != anyone && r.method != "GET" {
			viewer.expects(403, "may view", route, power("node1", 3))
		}
		if strings.Contains(r.path, "tokens") || strings.Contains(r.path, "agents") || r.path == "/audit" {
			operator.expects(403, "may administer", route, nil)
		}
	}
	if n := l.node("node1"); *n.Power != 20 || n.Lease != nil {
		t.Errorf("node1 is %+v", n)
	}
	if !slices.ContainsFunc(ask[api.Audit](l.admin, "GET /audit", nil).Entries, func(e api.AuditEntry) bool {
		return e.Who == "former" && e.Action == "set" && e.Target == "node1" && e.Detail == "power 3 dBm" && e.From == "127.0.0.1"
	}) {
		t.Error("the audit log lacks the setting")
	}
}

func TestSecretsAreStoredOnlyAsHashes(t *testing.T) {
	l := newLab(t, Config{})
	alice := l.add("alice", api.View)
	password := l.enroll("n1")["n1"].Password
	l.admin.expects(409, "already has one", "POST /tokens", api.TokenRequest{Name: "Alice", Role: api.View})
	l.admin.expects(409, "--force", "POST /agents", api.NodesRequest{Nodes: "n[1-2]"})
	person{lab: l}.send("POST /session", api.SessionRequest{Token: alice.token})
	filepath.WalkDir(string(l.Home), func(path string, _ fs.DirEntry, _ error) error {
		text, _ := os.ReadFile(path)
		if bytes.Contains(text, []byte(alice.token)) || bytes.Contains(text, []byte(password)) {
			t.Errorf("%s holds a secret", path)
		}
		return nil
	})
	alice.lab = l.restart()
	about := ask[api.About](alice, "GET /controller", nil)
	if about.You.Name != "alice" || !alice.access.Admits("n1", password) || alice.access.Admits("n2", "") {
		t.Errorf("after a restart: %+v", about)
	}
}

func TestASessionServesOnlyItsOwnSite(t *testing.T) {
	l := newLab(t, Config{Hosts: []string{"console.test"}})
	l.enroll("n1")
	browser := person{lab: l}
	lease := api.LeaseRequest{Nodes: "n1", Seconds: 60}
	browser.expects(401, "does not know", "POST /session", api.SessionRequest{Token: "guess"})
	response, _ := browser.send("POST /session", api.SessionRequest{Token: l.add("alice", api.Operate).token})
	cookie := response.Cookies()[0]
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode {
		t.Errorf("the cookie is %v", cookie)
	}
	session := cookie.Name + "=" + cookie.Value
	browser.expects(200, "alice", "POST /leases", lease, "Cookie", session, "Origin", l.Reach.URL)
	browser.expects(200, "alice", "GET /nodes", nil, "Cookie", session, "Host", "console.test:8780")
	for _, origin := range []string{"http://other.test", "http://127.0.0.1:1", "null"} {
		browser.expects(403, "other sites", "POST /leases", lease, "Cookie", session, "Origin", origin)
	}
	browser.expects(403, "Origin", "POST /leases", lease, "Cookie", session)
	browser.expects(403, "--host", "GET /nodes", nil, "Cookie", session, "Host", "console.test.other.test")
	browser.expects(401, "does not know", "GET /nodes", nil, "Cookie", strings.Replace(session, ".", ".9", 1))
	ask[api.Person](l.admin, "DELETE /tokens/alice", nil)
	browser.expects(401, "revoked", "GET /nodes", nil, "Cookie", session)
}

func TestClientsPinTheGeneratedCertificate(t *testing.T) {
	l := newLab(t, Config{TLS: Always})
	token := ask[api.Token](l.admin, "POST /tokens", api.TokenRequest{Name: "alice", Role: api.View})
	login := l.enroll("n1")["n1"]
	l.restart()
	clock := loop.NewReal()
	defer clock.Close()
	for anchor, trusted := range map[trust.Anchor]bool{
		token.Anchor:                  true,
		{}:                            false,
		{Pin: trust.Fingerprint(nil)}: false,
	} {
		_, webErr := api.NewClient(home.Login{URL: token.URL, Token: token.Token, Anchor: anchor}).About(t.Context())
		login.Anchor = anchor
		client, brokerErr := mqtt.Dial(login, nil, clock, quiet)
		if client != nil {
			client.Close()
		}
		for _, err := range []error{webErr, brokerErr} {
			if _, untrusted := errors.AsType[*trust.Error](err); untrusted == trusted || trusted && err != nil {
				t.Errorf("with %+v: %v", anchor, err)
			}
		}
	}
}

func TestBeyondLoopbackMeansTLSUnlessItIsRefused(t *testing.T) {
	for _, c := range []struct {
		choice  TLS
		address string
		scheme  string
	}{
		{choice: BeyondLoopback, address: "127.0.0.1:1", scheme: "http"},
		{choice: BeyondLoopback, address: "0.0.0.0:1", scheme: "https"},
		{choice: BeyondLoopback, address: ":1", scheme: "https"},
		{choice: BeyondLoopback, address: "192.0.2.1:1", scheme: "https"},
		{choice: Never, address: ":1", scheme: "http"},
	} {
		s := Service{Config: Config{Home: home.Home(t.TempDir()), TLS: c.choice, Log: quiet}}
		l := must(s.newListener("http", c.address))
		if l.scheme != c.scheme || (l.tls() != nil) != (c.scheme == "https") {
			t.Errorf("%+v gives %s", c, l.scheme)
		}
	}
}

func TestAnExpiredSessionIsRefused(t *testing.T) {
	l := newLab(t, Config{})
	token := l.add("alice", api.View).token
	cookieOfAge := func(age time.Duration) string {
		return l.sessions.Cookie() + "=" + l.sessions.Start(token, time.Now().Add(-age))
	}
	browser := person{lab: l}
	browser.expects(200, "alice", "GET /controller", nil, "Cookie", cookieOfAge(11*time.Hour))
	browser.expects(401, "does not know", "GET /controller", nil, "Cookie", cookieOfAge(13*time.Hour))
}
