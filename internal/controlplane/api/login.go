package api

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
)

// An InputError is the fault of a flag or an environment variable.
type InputError struct {
	Name  string
	Cause error
}

func (e *InputError) Error() string { return e.Name + ": " + e.Cause.Error() }

// FindLogin returns the address and the credentials for a value of --controller: a URL, the host of
// a saved login, "local" for this machine's controller, or "" for the last login or else that one.
// The variables AIRLOOP_CONTROLLER, AIRLOOP_TOKEN and AIRLOOP_PIN come before what is saved.
func FindLogin(address string) (home.Login, error) {
	login, err := savedLogin(cmp.Or(address, os.Getenv("AIRLOOP_CONTROLLER")))
	if err != nil {
		return login, err
	}
	if token := strings.TrimSpace(os.Getenv("AIRLOOP_TOKEN")); token != "" {
		login.Token = token
	}
	if pin := os.Getenv("AIRLOOP_PIN"); pin != "" {
		if login.Pin, err = trust.ParsePin(pin); err != nil {
			return login, &InputError{Name: "AIRLOOP_PIN", Cause: err}
		}
	}
	return login, nil
}

func savedLogin(address string) (home.Login, error) {
	folder, err := home.Find()
	if err != nil {
		return home.Login{}, err
	}
	saved, err := folder.Logins()
	if err != nil {
		return home.Login{}, err
	}
	local, notRunning := folder.Controller()
	switch {
	case address == "" && len(saved) > 0:
		return saved[0], nil
	case address == "" && notRunning != nil:
		return home.Login{}, fmt.Errorf("you are not logged in to a controller: use airloop login URL; and %w", notRunning)
	case address == "" || address == "local":
		return local.Login, notRunning
	}
	return loginAt(address, append(saved, local.Login))
}

// loginAt takes a URL, or just the host of a known login. An unknown address gets no credentials.
func loginAt(address string, known []home.Login) (home.Login, error) {
	whole, err := ParseURL(address)
	if err != nil {
		return home.Login{}, &InputError{Name: "--controller", Cause: err}
	}
	for _, login := range known {
		if home.SameAddress(login.URL, whole) || hasHost(login.URL, address) {
			return login, nil
		}
	}
	return home.Login{URL: whole}, nil
}

// hasHost reports whether a URL has the given host, or host:port.
func hasHost(address, host string) bool {
	u, err := url.Parse(address)
	return err == nil && (u.Hostname() == host || u.Host == host)
}
