package api

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// About asks about the controller, and who the caller is to it.
func (c Client) About(ctx context.Context) (About, error) {
	return Get[About](ctx, c, "/controller")
}

// Nodes describes the nodes of a node set, or all of them if it is empty.
func (c Client) Nodes(ctx context.Context, set string) (Inventory, error) {
	return Get[Inventory](ctx, c, "/nodes?nodes="+url.QueryEscape(set))
}

// Set asks radios for a setting, and waits for their answers.
func (c Client) Set(ctx context.Context, request SetRequest) (Outcomes, error) {
	return Post[Outcomes](ctx, c, "/settings", request)
}

// Unpin gives nodes back to their run's allocator.
func (c Client) Unpin(ctx context.Context, set string) (Names, error) {
	return Post[Names](ctx, c, "/settings/unpin", NodesRequest{Nodes: set})
}

// Lease holds all the nodes of a set, or none.
func (c Client) Lease(ctx context.Context, set string, length time.Duration) (Names, error) {
	return Post[Names](ctx, c, "/leases", LeaseRequest{Nodes: set, Seconds: length.Seconds()})
}

// Release ends leases.
func (c Client) Release(ctx context.Context, request NodesRequest) (Names, error) {
	return Post[Names](ctx, c, "/leases/release", request)
}

// People lists those who have tokens.
func (c Client) People(ctx context.Context) (People, error) {
	return Get[People](ctx, c, "/tokens")
}

// AddToken makes a token for a new person.
func (c Client) AddToken(ctx context.Context, request TokenRequest) (Token, error) {
	return Post[Token](ctx, c, "/tokens", request)
}

// RevokeToken ends a person's token, sessions and leases.
func (c Client) RevokeToken(ctx context.Context, name string) (Person, error) {
	return call[Person](ctx, c, http.MethodDelete, "/tokens/"+url.PathEscape(name), nil)
}

// Unenroll revokes the credentials of nodes' agents.
func (c Client) Unenroll(ctx context.Context, set string) (Names, error) {
	return Post[Names](ctx, c, "/agents/revoke", NodesRequest{Nodes: set})
}

// Audit returns the latest entries of the audit log.
func (c Client) Audit(ctx context.Context, limit int) (Audit, error) {
	return Get[Audit](ctx, c, fmt.Sprintf("/audit?limit=%d", limit))
}

func runPath(id string) string { return "/runs/" + url.PathEscape(id) }

// Start sends the text of an experiment.
func (c Client) Start(ctx context.Context, experiment []byte) (Run, error) {
	return call[Run](ctx, c, http.MethodPost, "/runs", experiment)
}

// Run asks how far a run has got.
func (c Client) Run(ctx context.Context, id string) (Run, error) {
	return Get[Run](ctx, c, runPath(id))
}

// Stop interrupts a run.
func (c Client) Stop(ctx context.Context, id string) (Run, error) {
	return call[Run](ctx, c, http.MethodPost, runPath(id)+"/stop", nil)
}

// Remove deletes the results of a run that has ended.
func (c Client) Remove(ctx context.Context, id string) (Run, error) {
	return call[Run](ctx, c, http.MethodDelete, runPath(id), nil)
}

// Metrics returns the next whole lines of a run's metrics.csv, from a byte offset.
func (c Client) Metrics(ctx context.Context, id string, offset int64) ([]byte, error) {
	return c.read(ctx, http.MethodGet, fmt.Sprintf("%s/metrics?offset=%d", runPath(id), offset), nil)
}

// File opens one file of a run's results.
func (c Client) File(ctx context.Context, id, name string) (io.ReadCloser, error) {
	return c.open(ctx, http.MethodGet, runPath(id)+"/files/"+url.PathEscape(name), nil)
}
