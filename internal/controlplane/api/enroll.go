package api

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Enroll makes a credential for each node of a request, and saves it in a folder as NODE.json.
// For the site's own broker it also writes mosquitto.passwords and mosquitto.acl there.
func (c Client) Enroll(ctx context.Context, request NodesRequest, dir string) (Enrolments, error) {
	// The passwords are shown once, so there must be somewhere to put them before they are made.
	if err := checkWritable(dir); err != nil {
		return Enrolments{}, &InputError{Name: "--out", Cause: err}
	}
	answer, err := Post[Enrolments](ctx, c, "/agents", request)
	if err != nil {
		os.Remove(dir) // This removes only an empty folder.
		return Enrolments{}, err
	}
	return answer, answer.save(dir)
}

// Nodes lists the nodes that were enrolled.
func (e Enrolments) Nodes() []string {
	var nodes []string
	for _, credential := range e.Credentials {
		nodes = append(nodes, credential.Broker.User)
	}
	return nodes
}

func checkWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "")
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func (e Enrolments) save(dir string) error {
	if len(e.Credentials) == 0 {
		return errors.New("the controller made no credentials")
	}
	for _, credential := range e.Credentials {
		if err := saveCredential(dir, credential); err != nil {
			return fmt.Errorf("%w: enroll the nodes again, with --force", err)
		}
	}
	if e.Mosquitto == nil {
		return nil
	}
	return e.Mosquitto.save(dir)
}

func saveCredential(dir string, credential home.Enrolment) error {
	node := credential.Broker.User
	if err := nodeset.CheckName(node); err != nil {
		return err
	}
	return statefile.Write(filepath.Join(dir, node+".json"), &credential)
}

// save keeps the passwords that earlier enrolments left in the folder for other nodes.
func (m Mosquitto) save(dir string) error {
	path := filepath.Join(dir, "mosquitto.passwords")
	earlier, _ := os.ReadFile(path)
	passwords := m.Passwords
	for line := range strings.Lines(string(earlier)) {
		user, _, _ := strings.Cut(line, ":")
		if !strings.Contains("\n"+passwords, "\n"+user+":") {
			passwords += line
		}
	}
	return errors.Join(
		atomicfile.Write(path, []byte(passwords), 0o600),
		atomicfile.Write(filepath.Join(dir, "mosquitto.acl"), []byte(m.ACL), 0o600),
	)
}
