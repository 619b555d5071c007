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
	state, err := userStateDir()
	if err != nil {
		return "", fmt.Errorf("find a folder for airloop's state: %w: set AIRLOOP_HOME", err)
	}
	return Home(filepath.Join(state, "airloop")), nil
}

// userStateDir returns where this system's programs keep a user's state.
func userStateDir() (string, error) {
	if path := os.Getenv("XDG_STATE_HOME"); path != "" {
		return path, nil
	}
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		return os.UserConfigDir()
	}
	user, err := os.UserHomeDir()
	return filepath.Join(user, ".local", "state"), err
}

// An Entry is a file or folder in a Home.
type Entry string

// These are all the entries of a Home. Only this package reads the unexported ones.
const (
	Runs         Entry = "runs"
	Access       Entry = "access.json"
	Audit        Entry = "audit.jsonl"
	Leases       Entry = "leases.json"
	Calibrations Entry = "calibration.json"
	Certificate  Entry = "tls.pem"
	Queues       Entry = "influx"
	Lock         Entry = "lock"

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
