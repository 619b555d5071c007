package home

import (
	"fmt"

	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/statefile"
	"github.com/airloop/airloop/internal/wire"
)

// An Enrolment is all that one node's agent needs to join its testbed. The broker's user is the node's name.
type Enrolment struct {
	statefile.Versioned
	Broker mqtt.Broker `json:"broker"`
	Prefix wire.Prefix `json:"prefix"`
}

// ReadEnrolment reads a file that airloop enroll wrote.
func ReadEnrolment(path string) (e Enrolment, err error) {
	if err := statefile.Read(path, &e); err != nil {
		return e, err
	}
	address, err := mqtt.ParseBroker(e.Broker.URL)
	if _, badPrefix := wire.ParsePrefix(string(e.Prefix)); err != nil || badPrefix != nil || nodeset.CheckName(e.Broker.User) != nil || e.Broker.Password == "" {
		return e, fmt.Errorf("%s is not a node's credential: it needs a prefix, and a broker with url, user and password, as airloop enroll writes them", path)
	}
	e.Broker.URL = address.URL
	return e, nil
}
