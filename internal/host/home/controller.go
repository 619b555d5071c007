package home

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"

	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/statefile"
)

// Credentials are those of whoever runs the controller. They last from one start to the next.
type Credentials struct {
	statefile.Versioned
	Token        string `json:"token"`
	MQTTUser     string `json:"mqtt_user"`
	MQTTPassword string `json:"mqtt_password"`
}

// Credentials returns the folder's, and makes them if there are none.
func (h Home) Credentials() (Credentials, error) {
	var c Credentials
	path := h.Path(credentialsFile)
	err := statefile.Read(path, &c)
	if errors.Is(err, fs.ErrNotExist) {
		c = Credentials{Token: "airloop_" + rand.Text(), MQTTUser: "airloop", MQTTPassword: rand.Text()}
		err = statefile.Write(path, &c)
		return c, err
	}
	if err == nil && (c.Token == "" || c.MQTTUser == "" || c.MQTTPassword == "") {
		return c, fmt.Errorf("%s: a credential is empty: delete the file to get new ones", path)
	}
	return c, err
}

// A Controller holds the addresses and credentials of the controller that runs in a Home.
type Controller struct {
	statefile.Versioned
	Login
	Broker mqtt.Broker     `json:"broker"`
	Prefix protocol.Prefix `json:"prefix"`
}

// Controller returns what the running controller has published.
func (h Home) Controller() (Controller, error) {
	var c Controller
	err := statefile.Read(h.Path(addressesFile), &c)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s: %w", h, errNoController)
	}
	return c, err
}

// Publish tells this machine's commands where the controller is. It also writes
// the options file of mosquitto_sub, which keeps the password off its command line.
func (h Home) Publish(c Controller) error {
	address, err := url.Parse(c.Broker.URL)
	if err != nil {
		return err
	}
	options := fmt.Sprintf("-h %s\n-p %s\n", address.Hostname(), address.Port())
	if c.Broker.User != "" {
		options += "-u " + c.Broker.User + "\n"
	}
	if c.Broker.Password != "" {
		options += "-P " + c.Broker.Password + "\n"
	}
	if err := atomicfile.Write(h.Path(subscriberFile), []byte(options), 0o600); err != nil {
		return err
	}
	return statefile.Write(h.Path(addressesFile), &c)
}

// Withdraw undoes Publish.
func (h Home) Withdraw() error {
	return errors.Join(os.Remove(h.Path(addressesFile)), os.Remove(h.Path(subscriberFile)))
}
