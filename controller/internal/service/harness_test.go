package service

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

var quiet = slog.New(slog.DiscardHandler)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for limit := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("never saw %s", what)
		}
	}
}

// A lab is a running service. Every answer that a test gets from it is held to the OpenAPI file.
type lab struct {
	*testing.T
	*Service
	admin person
	doc   *openapi3.T
}

func newLab(t *testing.T, config Config) *lab {
	t.Helper()
	if config.Home == "" {
		config.Home = home.Home(t.TempDir())
		config.HTTP = "127.0.0.1:0"
		config.MQTT = "127.0.0.1:0"
	}
	config.Prefix = protocol.DefaultPrefix
	config.Log = quiet
	l := &lab{T: t, Service: must(Start(config)), doc: must(openapi3.NewLoader().LoadFromData(api.OpenAPI))}
	t.Cleanup(l.Close)
	for _, schema := range l.doc.Components.Schemas {
		schema.Value.WithoutAdditionalProperties()
	}
	l.admin = person{lab: l, token: l.Reach.Token}
	return l
}

// restart stops the service, and starts another at its addresses.
func (l *lab) restart() *lab {
	config := l.Config
	config.HTTP = l.web.address
	config.MQTT = l.agents.address
	l.Close()
	return newLab(l.T, config)
}

func (l *lab) enroll(nodes string) map[string]mqtt.Broker {
	logins := map[string]mqtt.Broker{}
	for _, credential := range ask[api.Enrolments](l.admin, "POST /agents", api.NodesRequest{Nodes: nodes}).Credentials {
		logins[credential.Broker.User] = credential.Broker
	}
	return logins
}

func (l *lab) startNodes(e *spec.Experiment, logins map[string]mqtt.Broker) *emulation.Emulation {
	loginOf := func(node string) mqtt.Broker { return logins[node] }
	return must(emulation.Start(e, loginOf, l.Prefix, emulation.Allowed{}, quiet))
}

// emulate brings the six nodes of power-control online, each with its own credential.
func (l *lab) emulate() {
	logins := l.enroll("node[1-6]")
	nodes := l.startNodes(must(runner.Load("power-control")), logins)
	l.Cleanup(nodes.Close)
	for name := range logins {
		eventually(l.T, name+" online", func() bool { return l.node(name).Online })
	}
}

func (l *lab) node(name string) api.Node {
	return ask[api.Inventory](l.admin, "GET /nodes", nil).Nodes[name]
}

func (l *lab) powerIs(name string, dBm float64) {
	l.Helper()
	eventually(l.T, "the power of "+name, func() bool {
		power := l.node(name).Power
		return power != nil && *power == dBm
	})
}

// A person sends requests with a token, or with none like a browser.
type person struct {
	*lab
	token string
}

func (l *lab) add(name string, role api.Role) person {
	return person{lab: l, token: ask[api.Token](l.admin, "POST /tokens", api.TokenRequest{Name: name, Role: role}).Token}
}

// send takes a body of text or of one of the API's types, and headers in pairs.
func (p person) send(route string, body any, headers ...string) (*http.Response, []byte) {
	p.Helper()
	text, isText := body.(string)
	if !isText && body != nil {
		text = string(must(json.Marshal(body)))
	}
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequest(method, p.Reach.URL+api.Root+path, strings.NewReader(text)))
	if p.token != "" {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	transport := &http.Transport{TLSClientConfig: p.Reach.Config(p.Reach.URL), DisableKeepAlives: true}
	response := must(transport.RoundTrip(request))
	defer response.Body.Close()
	answer := must(io.ReadAll(response.Body))
	p.conforms(request, body, response.StatusCode, answer)
	return response, answer
}

// conforms checks a request and its answer against their schemas in openapi.yaml.
func (l *lab) conforms(request *http.Request, body any, status int, answer []byte) {
	l.Helper()
	check := func(media *openapi3.MediaType, text []byte) {
		if media == nil {
			return
		}
		var value any
		if err := json.Unmarshal(text, &value); err != nil {
			l.Errorf("%s: %v", request.URL, err)
			return
		}
		if err := media.Schema.Value.VisitJSON(value); err != nil {
			l.Errorf("%s differs from openapi.yaml: %v", request.URL, err)
		}
	}
	mux := http.NewServeMux()
	for path := range l.doc.Paths.Map() {
		mux.Handle(api.Root+path, http.NotFoundHandler())
	}
	_, path := mux.Handler(request)
	operation := l.doc.Paths.Value(strings.TrimPrefix(path, api.Root)).GetOperation(request.Method)
	if status != http.StatusOK {
		check(operation.Responses.Default().Value.Content["application/json"], answer)
		return
	}
	check(operation.Responses.Status(status).Value.Content["application/json"], answer)
	if _, isText := body.(string); body != nil && !isText {
		check(operation.RequestBody.Value.Content["application/json"], must(json.Marshal(body)))
	}
}

// ask sends a request that must succeed, and returns its answer.
func ask[Answer any](p person, route string, body any) (answer Answer) {
	p.Helper()
	response, text := p.send(route, body)
	if response.StatusCode != http.StatusOK || json.Unmarshal(text, &answer) != nil {
		p.Fatalf("%s: %s %s", route, response.Status, text)
	}
	return answer
}

// expects sends a request, and checks the status of the answer and a part of its text.
func (p person) expects(status int, why, route string, body any, headers ...string) {
	p.Helper()
	response, text := p.send(route, body, headers...)
	if response.StatusCode != status || !bytes.Contains(text, []byte(why)) {
		p.Errorf("%s: %s %s, want %d and %q", route, response.Status, text, status, why)
	}
}

func power(nodes string, dBm float64) api.SetRequest {
	return api.SetRequest{Nodes: nodes, Setting: api.Setting{Power: &dBm}}
}

// pair is an experiment that goes on until it is stopped.
func pair(source, receiver string) string {
	const text = `duration: 1h
nodes: [%[1]s, %[2]s]
flows: {f: {transport: coded, source: %[1]s, receivers: %[2]s, send_rate: 50pps}}`
	return fmt.Sprintf(text, source, receiver)
}

func (p person) awaits(id string, state api.State) {
	p.Helper()
	eventually(p.T, "the run "+string(state), func() bool { return ask[api.Run](p, "GET /runs/"+id, nil).State == state })
}
