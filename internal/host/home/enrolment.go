package home

import (
	"fmt"

	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// An Enrolment is all that one node's agent needs to join its testbed. The broker's user is the node's name.
type Enrolment struct {
	statefile.Versioned
	Broker mqtt.Broker     `json:"broker"`
	Prefix protocol.Prefix `json:"prefix"`
}

// ReadEnrolment reads a file that airloop enroll wrote.
func ReadEnrolment(path string) (e Enrolment, err error) {
	if err := statefile.Read(path, &e); err != nil {
		return e, err
	}
	address, badAddress := mqtt.ParseBroker(e.Broker.URL)
	_, badPrefix := protocol.ParsePrefix(string(e.Prefix))
	badName := nodeset.CheckName(e.Broker.User)
	if badAddress != nil || badPrefix != nil || badName != nil || e.Broker.Password == "" {
		return e, fmt.Errorf("%s is not a node's credential: it needs a prefix, "+
			"and a broker with url, user and password, as airloop enroll writes them", path)
	}
	e.Broker.URL = address.URL
	return e, nil
}
