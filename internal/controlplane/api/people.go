package api

import (
	"fmt"
	"slices"
	"time"
)

// A Role says what the holder of a token may do.
type Role string

// Each role includes those before it.
const (
	View       Role = "view"
	Operate    Role = "operate"
	Administer Role = "administer"
)

var roles = []Role{View, Operate, Administer}

// Check returns an error if the role is none of the three.
func (r Role) Check() error {
	if !slices.Contains(roles, r) {
		return fmt.Errorf("%.40q is not a role: use view, operate or administer", r)
	}
	return nil
}

// Includes reports whether the role may do all that another may.
func (r Role) Includes(other Role) bool {
	return slices.Index(roles, r) >= slices.Index(roles, other)
}

// A Person is the holder of a token.
type Person struct {
	Name    string    `json:"name"`
	Role    Role      `json:"role"`
	Created time.Time `json:"created,omitzero"`
}

// An AuditEntry records one change, or one attempt that was refused.
type AuditEntry struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Who     string    `json:"who"`
	From    string    `json:"from,omitempty"` // the client's IP address
	Action  string    `json:"action"`
	Target  string    `json:"target,omitempty"`
	Detail  string    `json:"detail,omitempty"`
	Error   string    `json:"error,omitempty"`
	// Omitted counts the same person's refused requests and logins before this one that are not listed.
	Omitted int `json:"omitted,omitempty"`
}
