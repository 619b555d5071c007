package broker

import (
	"crypto/subtle"
	"strings"

	"github.com/airloop/airloop/internal/transport/registry"
	"github.com/nats-io/nats-server/v2/server"
)

// A gate admits clients, and confines the agents among them.
type gate struct{ Config }

// Check implements [server.Authentication].
func (g gate) Check(client server.ClientAuthentication) bool {
	login := client.GetOpts()
	if g.isController(login.Username, login.Password) {
		client.RegisterUser(&server.User{Username: g.User})
		return true
	}
	node := login.Username
	if g.Admits == nil || !g.Admits(node, login.Password) {
		return false
	}
	client.RegisterUser(&server.User{Username: agentUser(node), Permissions: g.agentPermissions(node)})
	return true
}

func (g gate) isController(user, password string) bool {
	return user == g.User && subtle.ConstantTimeCompare([]byte(password), []byte(g.Password)) == 1
}

// agentPermissions confines an agent to its own node's topics.
func (g gate) agentPermissions(node string) *server.Permissions {
	added := registry.Transports.Topics()
	return &server.Permissions{
		Publish: &server.SubjectPermission{Allow: subjects(g.Prefix.AgentWrites(node, added))},
		Subscribe: &server.SubjectPermission{
			Allow: subjects(g.Prefix.AgentReads(node, added)),
			// The server's own subjects, through which QoS 1 is delivered, are open unless denied.
			Deny: []string{"$MQTT.>"},
		},
	}
}

// agentUser is the name under which the server lists a node's connections.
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
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.server == nil {
		return
	}
	found, err := b.server.Connz(&server.ConnzOptions{Username: true, User: agentUser(node)})
	if err != nil {
		return
	}
	for _, connection := range found.Conns {
		b.server.DisconnectClientByID(connection.Cid)
	}
}
