package service

import (
	"errors"
	"net/http"

	"github.com/airloop/airloop/controller/internal/audit"
	"github.com/airloop/airloop/controller/internal/console"
	"github.com/airloop/airloop/internal/controlplane/api"
)

// anyone is the role of a route that needs no token.
const anyone api.Role = ""

var errNoRoute = refusal(http.StatusNotFound,
	errors.New("this controller has no such route: see "+api.Root+"/openapi.yaml"))

type route struct {
	method string
	path   string
	needs  api.Role
	action string // its name in the audit log, if it changes something
	handle func(*call) error
}

// routes is the whole API. A test holds it to openapi.yaml.
func (s *Service) routes() []route {
	return []route{
		{"GET", "/openapi.yaml", anyone, "", getOpenAPI},
		{"POST", "/session", anyone, audit.LogIn, taking(s.postSession)},
		{"DELETE", "/session", anyone, "", giving(s.deleteSession)},

		{"GET", "/controller", api.View, "", giving(s.getAbout)},
		{"GET", "/nodes", api.View, "", giving(s.getNodes)},
		{"GET", "/links", api.View, "", giving(s.getLinks)},
		{"GET", "/networks", api.View, "", giving(s.getNetworks)},
		{"GET", "/flows", api.View, "", giving(s.getFlows)},
		{"GET", "/settings", api.View, "", giving(getSettingKeys)},
		{"GET", "/experiments", api.View, "", giving(getExperiments)},
		{"GET", "/runs", api.View, "", giving(s.getRuns)},
		{"GET", "/runs/{id}", api.View, "", giving(s.getRun)},
		{"GET", "/runs/{id}/metrics", api.View, "", s.getMetrics},
		{"GET", "/runs/{id}/files/{name}", api.View, "", s.getFile},

		{"POST", "/settings", api.Operate, "set", taking(s.postSetting)},
		{"POST", "/settings/unpin", api.Operate, "unpin", taking(s.postUnpin)},
		{"POST", "/leases", api.Operate, "lease", taking(s.postLease)},
		{"POST", "/leases/release", api.Operate, "release", taking(s.postRelease)},
		{"POST", "/runs", api.Operate, "start run", giving(s.postRun)},
		{"POST", "/runs/{id}/stop", api.Operate, "stop run", giving(s.postStop)},
		// Answers come several times a second. The run's start and end are what the audit log keeps.
		{"GET", "/runs/{id}/observation", api.Operate, "", giving(s.getObservation)},
		{"POST", "/runs/{id}/answer", api.Operate, "", taking(s.postAnswer)},

		{"DELETE", "/runs/{id}", api.Operate, "remove run", giving(s.deleteRun)},
		{"GET", "/tokens", api.Administer, "", giving(s.getTokens)},
		{"POST", "/tokens", api.Administer, "add token", taking(s.postToken)},
		{"DELETE", "/tokens/{name}", api.Administer, "revoke token", giving(s.deleteToken)},
		{"POST", "/agents", api.Administer, "enroll", taking(s.postAgents)},
		{"POST", "/agents/revoke", api.Administer, "unenroll", taking(s.postRevokeAgents)},
		{"GET", "/audit", api.Administer, "", giving(s.getAudit)},
	}
}

func (s *Service) handler() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.HandleFunc(r.method+" "+api.Root+r.path, func(w http.ResponseWriter, request *http.Request) {
			s.serve(r, w, request)
		})
	}
	mux.HandleFunc("/api/", func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, errNoRoute)
	})
	mux.Handle("/", console.Handler())
	return s.sameSite(mux)
}

func getOpenAPI(c *call) error {
	c.answer.Header().Set("Content-Type", "application/yaml")
	c.answer.Write(api.OpenAPI)
	return nil
}
