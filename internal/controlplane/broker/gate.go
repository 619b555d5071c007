package broker

import (
	"crypto/subtle"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// A gate admits clients, and confines the agents among them.
type gate struct{ Config }

// Check implements [server.Authentication].
func (g gate) Check(client server.ClientAuthentication) bool {
	login := client.GetOpts()
	if login.Username == g.User && subtle.ConstantTimeCompare([]byte(login.Password), []byte(g.Password)) == 1 {
		client.RegisterUser(&server.User{Username: g.User})
		return true
	}
	if g.Admits == nil || !g.Admits(login.Username, login.Password) {
		return false
	}
	client.RegisterUser(&server.User{Username: agentUser(login.Username), Permissions: &server.Permissions{
		Publish: &server.SubjectPermission{Allow: subjects(g.Prefix.AgentWrites(login.Username))},
		// The server's own subjects, through which QoS 1 is delivered, are open unless denied.
		Subscribe: &server.SubjectPermission{Allow: subjects(g.Prefix.AgentReads(login.Username)), Deny: []string{"$MQTT.>"}},
	}})
	return true
}

func agentUser(node string) string { return "agent " + node }

var toSubject = strings.NewReplacer("/", ".", ".", "//", "+", "*")

// subjects spells MQTT filters as the server does.
func subjects(filters []string) []string {
	for i, filter := range filters {
		filters[i] = toSubject.Replace(filter)
	}
	return filters
}

// Expel disconnects a node's agents.
func (b *Broker) Expel(node string) {
	if found, err := b.server.Connz(&server.ConnzOptions{Username: true, User: agentUser(node)}); err == nil {
		for _, connection := range found.Conns {
			b.server.DisconnectClientByID(connection.Cid)
		}
	}
}
