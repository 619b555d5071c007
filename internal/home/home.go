// Package home is the folder in which a controller keeps its state, and in which
// commands on the same machine find its addresses and credentials.
package home

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"runtime"

	"github.com/airloop/airloop/internal/atomicfile"
	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/plaintext"
	"github.com/airloop/airloop/internal/wire"
)

// Version is the format of the files.
const Version = 1

const (
	credentialsFile = "credentials.json"
	addressesFile   = "controller.json"
)

// ErrNoController means that no controller has started in the folder, or that it has stopped.
var ErrNoController = errors.New("no controller is running here: start one with airloop controller")

// A Home is the path of the folder.
type Home string

// Find returns $AIRLOOP_HOME, or else a folder among the user's state.
func Find() (Home, error) {
	if path := os.Getenv("AIRLOOP_HOME"); path != "" {
		return Home(path), nil
	}
	state, err := os.Getenv("XDG_STATE_HOME"), error(nil)
	if state == "" && (runtime.GOOS == "darwin" || runtime.GOOS == "windows") {
		state, err = os.UserConfigDir()
	} else if state == "" {
		state, err = os.UserHomeDir()
		state = filepath.Join(state, ".local", "state")
	}
	if err != nil {
		return "", fmt.Errorf("find a folder for the controller's state: %w: set AIRLOOP_HOME", err)
	}
	return Home(filepath.Join(state, "airloop")), nil
}

// Runs is the folder of the controller's own copy of each run's results.
func (h Home) Runs() string { return h.file("runs") }

func (h Home) file(name string) string { return filepath.Join(string(h), name) }

// Credentials last from one start to the next, so that agents can reconnect.
type Credentials struct {
	Version      int    `json:"version"`
	Token        string `json:"token"`
	MQTTUser     string `json:"mqtt_user"`
	MQTTPassword string `json:"mqtt_password"`
}

// Credentials returns the folder's, and makes both if there are none.
func (h Home) Credentials() (Credentials, error) {
	var c Credentials
	err := h.read(credentialsFile, &c, &c.Version)
	if errors.Is(err, fs.ErrNotExist) {
		c = Credentials{Version, rand.Text(), "airloop", rand.Text()}
		return c, h.write(credentialsFile, c)
	}
	if err == nil && (c.Token == "" || c.MQTTUser == "" || c.MQTTPassword == "") {
		err = fmt.Errorf("%s: a credential is empty: fill it in, or delete the file to get new ones", h.file(credentialsFile))
	}
	return c, err
}

// A Controller is how to reach the one that is running.
type Controller struct {
	Version int         `json:"version"`
	URL     string      `json:"url"`
	Token   string      `json:"token"`
	Broker  mqtt.Broker `json:"broker"`
	Prefix  wire.Prefix `json:"prefix"`
}

// Controller returns what the running controller has published.
func (h Home) Controller() (Controller, error) {
	var c Controller
	err := h.read(addressesFile, &c, &c.Version)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s: %w", h, ErrNoController)
	}
	return c, err
}

// SameAddress reports whether two URLs name one listener. A stored credential is
// sent only to the address that is stored with it.
func SameAddress(a, b string) bool {
	canonical := func(text string) string {
		u, err := url.Parse(text)
		if err == nil && u.Hostname() == "localhost" {
			u.Host = net.JoinHostPort("127.0.0.1", u.Port())
			return u.String()
		}
		return text
	}
	return canonical(a) == canonical(b)
}

// Publish tells this machine's commands where the controller is. It also writes
// the options file of mosquitto_sub, which keeps the password off its command line.
func (h Home) Publish(c Controller) error {
	c.Version = Version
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
	if err := atomicfile.Write(h.file("mosquitto_sub"), []byte(options), 0o600); err != nil {
		return err
	}
	return h.write(addressesFile, c)
}

// Withdraw undoes Publish.
func (h Home) Withdraw() error {
	return errors.Join(os.Remove(h.file(addressesFile)), os.Remove(h.file("mosquitto_sub")))
}

func (h Home) read(name string, into any, version *int) error {
	text, err := os.ReadFile(h.file(name))
	if err != nil {
		return err
	}
	if err := json.Unmarshal([]byte(plaintext.Decode(text)), into); err != nil {
		return fmt.Errorf("%s: %w", h.file(name), err)
	}
	if *version != Version {
		return fmt.Errorf("%s: this airloop reads version %d, not %d", h.file(name), Version, *version)
	}
	return nil
}

func (h Home) write(name string, value any) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(h), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(h.file(name), append(text, '\n'), 0o600)
}
