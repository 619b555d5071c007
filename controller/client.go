package controller

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/radio"
)

// A Login is a controller's address and a person's credentials, as airloop token add prints them.
type Login struct {
	// URL is the controller's address, such as https://console.lab.example:8780.
	URL   string
	Token string
	// Pin, if set, is the SHA-256 fingerprint of the only certificate to trust.
	Pin string
	// CA, if set, is the site's own authority in PEM form. Without it or a Pin, the system's are trusted.
	CA string
}

// A Client talks to one controller as one person. Its methods may be called from any goroutine.
//
// A parameter called nodes is a node set, such as "node1", "node[1-6],gateway" or "all".
// When the controller refuses a request, the error is a [*RefusedError].
type Client struct {
	api api.Client
}

// NewClient checks the form of a login. It makes no connection yet.
func NewClient(login Login) (*Client, error) {
	url, err := api.ParseURL(login.URL)
	if err != nil {
		return nil, fmt.Errorf("Login.URL: %w", err)
	}
	anchor := trust.Anchor{CA: login.CA}
	if login.Pin != "" {
		if anchor.Pin, err = trust.ParsePin(login.Pin); err != nil {
			return nil, fmt.Errorf("Login.Pin: %w", err)
		}
	}
	if err := api.CheckAnchor(url, anchor); err != nil {
		return nil, fmt.Errorf("Login.URL: %w", err)
	}
	return &Client{api: api.NewClient(home.Login{URL: url, Token: login.Token, Anchor: anchor})}, nil
}

// A RefusedError is a controller's answer to a request that it did not carry out.
type RefusedError struct {
	// Status is the HTTP status: 401 for an unknown token, 403 for too low a role, 404 for an
	// unknown node or run, 409 for nodes that someone else holds, and 400 for a malformed request.
	Status  int
	Message string
}

// Error returns the controller's message.
func (e *RefusedError) Error() string { return e.Message }

// exportError turns the API's refusals into a type that other modules can name.
func exportError(err error) error {
	if refused, ok := errors.AsType[*api.Error](err); ok {
		return &RefusedError{Status: refused.Status, Message: refused.Message}
	}
	return err
}

// A Node is a node that is enrolled, or that the controller has seen.
type Node struct {
	Name   string
	Online bool
	// Power is the transmit power as read back from the radio, or nil if it is not known.
	Power *radio.Power
	// Lease is nil if the node is free.
	Lease *Lease
}

// A Lease says who holds a node. Everyone else is refused until it ends.
type Lease struct {
	Holder string
	Until  time.Time
	// Run is the ID of the holder's run, if one is using the node.
	Run string
}

func exportLease(lease *api.Lease) *Lease {
	if lease == nil {
		return nil
	}
	return &Lease{Holder: lease.Holder, Until: lease.Until, Run: lease.Run}
}

// Nodes lists the testbed's nodes by name, with node2 before node10.
func (c *Client) Nodes(ctx context.Context) ([]Node, error) {
	inventory, err := c.api.Nodes(ctx, "")
	if err != nil {
		return nil, exportError(err)
	}
	var nodes []Node
	for _, name := range slices.SortedFunc(maps.Keys(inventory.Nodes), nodeset.Compare) {
		node := inventory.Nodes[name]
		nodes = append(nodes, Node{
			Name:   name,
			Online: node.Online,
			Power:  (*radio.Power)(node.Power),
			Lease:  exportLease(node.Lease),
		})
	}
	return nodes, nil
}

// Lease holds all of the nodes or none, for a length of time from now. Leasing again moves the end.
func (c *Client) Lease(ctx context.Context, nodes string, length time.Duration) (*Lease, error) {
	leased, err := c.api.Lease(ctx, nodes, length)
	if err != nil {
		return nil, exportError(err)
	}
	return exportLease(leased.Lease), nil
}

// Release ends the caller's leases on the nodes, which restores their radios.
// A run keeps its nodes until it ends.
func (c *Client) Release(ctx context.Context, nodes string) error {
	_, err := c.api.Release(ctx, api.NodesRequest{Nodes: nodes})
	return exportError(err)
}

// SetPower sets the nodes' transmit power, and returns each power as it was read back, which
// a radio's limits may make differ from the one asked for. A free node is leased to the caller
// for 15 minutes, and keeps the setting until that lease ends.
//
// If some nodes are held by others, refuse or do not answer, the error names them and the map has the rest.
func (c *Client) SetPower(ctx context.Context, nodes string, power radio.Power) (map[string]radio.Power, error) {
	request := api.SetRequest{Nodes: nodes}
	request.Power = new(float64(power))
	outcomes, err := c.api.Set(ctx, request)
	if err != nil {
		return nil, exportError(err)
	}
	applied := map[string]radio.Power{}
	for name, outcome := range outcomes.Nodes {
		if outcome.Error == "" && outcome.Power != nil {
			applied[name] = radio.Power(*outcome.Power)
		}
	}
	var failures []error
	for _, name := range outcomes.Failed() {
		failures = append(failures, fmt.Errorf("%s: set power %v: %s", name, power, outcomes.Nodes[name].Error))
	}
	return applied, errors.Join(failures...)
}
