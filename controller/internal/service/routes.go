package service

import (
	"errors"
	"net/http"

	"github.com/airloop/airloop/controller/internal/console"
	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/internal/controlplane/api"
)

// anyone is the role of a route that needs no token.
const anyone access.Role = ""

type route struct {
	method, path string
	needs        access.Role
	action       string // its name in the audit log, if it changes something
	handle       func(*call) error
}

func (s *Service) routes() []route {
	return []route{
		{"GET", "/openapi.yaml", anyone, "", getOpenAPI},
		{"POST", "/session", anyone, "log in", taking(s.postSession)},
		{"DELETE", "/session", anyone, "", giving(s.deleteSession)},

		{"GET", "/controller", access.View, "", giving(s.getAbout)},
		{"GET", "/nodes", access.View, "", giving(s.getNodes)},
		{"GET", "/links", access.View, "", giving(s.getLinks)},
		{"GET", "/experiments", access.View, "", giving(getExperiments)},
		{"GET", "/runs", access.View, "", giving(s.getRuns)},
		{"GET", "/runs/{id}", access.View, "", giving(s.getRun)},
		{"GET", "/runs/{id}/metrics", access.View, "", s.getMetrics},
		{"GET", "/runs/{id}/files/{name}", access.View, "", s.getFile},

		{"POST", "/settings", access.Operate, "set", taking(s.postSetting)},
		{"POST", "/settings/unpin", access.Operate, "unpin", taking(s.postUnpin)},
		{"POST", "/leases", access.Operate, "lease", taking(s.postLease)},
		{"POST", "/leases/release", access.Operate, "release", taking(s.postRelease)},
		{"POST", "/runs", access.Operate, "start run", giving(s.postRun)},
		{"POST", "/runs/{id}/stop", access.Operate, "stop run", giving(s.postStop)},

		{"GET", "/tokens", access.Administer, "", giving(s.getTokens)},
		{"POST", "/tokens", access.Administer, "add token", taking(s.postToken)},
		{"DELETE", "/tokens/{name}", access.Administer, "revoke token", giving(s.deleteToken)},
		{"POST", "/agents", access.Administer, "enroll", taking(s.postAgents)},
		{"POST", "/agents/revoke", access.Administer, "unenroll", taking(s.postRevokeAgents)},
		{"GET", "/audit", access.Administer, "", giving(s.getAudit)},
	}
}

func (s *Service) handler() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.HandleFunc(r.method+" "+api.Root+r.path, func(w http.ResponseWriter, request *http.Request) { s.serve(r, w, request) })
	}
	mux.HandleFunc("/api/", func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, refusal(http.StatusNotFound, errors.New("this controller has no such route: see "+api.Root+"/openapi.yaml")))
	})
	mux.Handle("/", console.Handler())
	return s.sameSite(mux)
}

func getOpenAPI(c *call) error {
	c.answer.Header().Set("Content-Type", "application/yaml")
	c.answer.Write(api.OpenAPI)
	return nil
}
