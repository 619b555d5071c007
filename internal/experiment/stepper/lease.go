package stepper

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// leaseTerm is short, because a client that is killed cannot release its nodes.
const leaseTerm = 2 * time.Minute

// A lease keeps a controller's nodes from one episode to the next. During an episode, its run holds them too.
type lease struct {
	client api.Client
	hosts  []string
	// taken are the nodes that were leased here. Those that the user had leased already are left alone.
	taken   []string
	renewed time.Time
}

// take leases the nodes for the next episode. No run of the stepper's may be going on, since
// the controller would show that in place of the user's own lease.
func (l *lease) take(ctx context.Context) error {
	about, err := l.client.About(ctx)
	if err != nil {
		return err
	}
	inventory, err := l.client.Nodes(ctx, "")
	if err != nil {
		return err
	}
	directory := nodeset.NewDirectory(slices.Collect(maps.Keys(inventory.Nodes)))
	var wanted []string
	for _, host := range l.hosts {
		// A name that stands for no node, or for several, is for the run to wait for or refuse.
		node, _ := directory.Find(host)
		if node == "" {
			continue
		}
		held := inventory.Nodes[node].Lease
		usersOwn := held != nil && held.Holder == about.You.Name && !slices.Contains(l.taken, node)
		if !usersOwn {
			wanted = append(wanted, node)
		}
	}
	return l.hold(ctx, wanted)
}

func (l *lease) hold(ctx context.Context, nodes []string) error {
	if len(nodes) == 0 {
		return nil
	}
	// A signal must not cut the call short, or a lease might be taken that nobody releases.
	if _, err := l.client.Lease(context.WithoutCancel(ctx), strings.Join(nodes, ","), leaseTerm); err != nil {
		return err
	}
	l.taken = nodes
	l.renewed = time.Now()
	return nil
}

// renewIfDue keeps the lease through a long episode. Each renewal is an entry in the audit log, so it is rare.
func (l *lease) renewIfDue(ctx context.Context) {
	if time.Since(l.renewed) > leaseTerm/4 {
		_ = l.hold(ctx, l.taken) // The run still holds the nodes, and the next reset reports what is wrong.
	}
}

func (l *lease) release(ctx context.Context) error {
	// A lease that has run out is no longer the stepper's to end.
	if len(l.taken) == 0 || time.Since(l.renewed) > leaseTerm {
		return nil
	}
	_, err := l.client.Release(ctx, api.NodesRequest{Nodes: strings.Join(l.taken, ",")})
	refused, isRefusal := errors.AsType[*api.Error](err)
	takenOver := isRefusal && refused.Status == http.StatusConflict
	if err != nil && !takenOver {
		return fmt.Errorf("release the nodes, whose lease runs out within %v: %w", leaseTerm, err)
	}
	return nil
}
