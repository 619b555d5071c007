// Package api is the controller's HTTP interface: its types, and a client.
package api

import "github.com/airloop/airloop/internal/results"

// Root starts every route.
const Root = "/api/v1"

// About describes a controller.
type About struct {
	Software string `json:"software"`
}

// A Run is how far one has got.
type Run struct {
	ID string `json:"id"`
	// Waiting names the nodes that keep it from starting.
	Waiting []string `json:"waiting,omitempty"`
	// Summary is there once it has ended.
	Summary *results.Summary `json:"summary,omitempty"`
}

// An Error is the body of any answer whose status is not 2xx.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }
