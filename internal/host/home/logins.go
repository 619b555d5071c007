package home

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/statefile"
)

// A Login is how a person reaches a controller.
type Login struct {
	URL   string `json:"url"`
	Token string `json:"token"`
	trust.Anchor
}

type logins struct {
	statefile.Versioned
	Logins []Login `json:"logins"`
}

// Logins lists the logins that have been saved, the latest first.
func (h Home) Logins() ([]Login, error) {
	var saved logins
	err := statefile.Read(h.Path(loginsFile), &saved)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return saved.Logins, err
}

// SaveLogin saves a login in place of any for the same address. A login without a token only removes that.
func (h Home) SaveLogin(login Login) error {
	others, err := h.Logins()
	if err != nil {
		return err
	}
	all := slices.DeleteFunc(others, func(other Login) bool { return SameAddress(other.URL, login.URL) })
	if login.Token != "" {
		all = slices.Insert(all, 0, login)
	}
	return statefile.Write(h.Path(loginsFile), &logins{Logins: all})
}
