// Package home is the folder in which a controller keeps its state, and in which
// a person's commands find controllers and their credentials.
package home

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
)

// errNoController means that no controller has started in the folder, or that it has stopped.
var errNoController = errors.New("no controller is running here: start one with airloop controller")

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
		return "", fmt.Errorf("find a folder for airloop's state: %w: set AIRLOOP_HOME", err)
	}
	return Home(filepath.Join(state, "airloop")), nil
}

// An Entry is a file or folder in a Home.
type Entry string

// The entries.
const (
	Runs        Entry = "runs"
	Access      Entry = "access.json"
	Audit       Entry = "audit.jsonl"
	Leases      Entry = "leases.json"
	Certificate Entry = "tls.pem"
	Queues      Entry = "influx"
	Lock        Entry = "lock"

	credentialsFile Entry = "credentials.json"
	addressesFile   Entry = "controller.json"
	loginsFile      Entry = "logins.json"
	subscriberFile  Entry = "mosquitto_sub"
)

// Path is where an entry is, or something inside it.
func (h Home) Path(entry Entry, inside ...string) string {
	return filepath.Join(string(h), string(entry), filepath.Join(inside...))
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
