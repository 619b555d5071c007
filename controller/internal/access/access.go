// Package access knows who may use a controller: people by their tokens, and
// agents by their passwords. It keeps only hashes of either.
package access

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Admin is the person who runs the controller, and whose token is in its own folder.
const Admin = "admin"

// Errors that are the caller's fault wrap one of these.
var (
	ErrExists  = errors.New("already has one")
	ErrUnknown = errors.New("has none")
)

// A Store holds the hashes of tokens and passwords, and keeps them in a file.
// It may be used from any goroutine.
type Store struct {
	path  string
	admin string // the hash of the administrator's token

	mu    sync.Mutex
	saved saved
}

// saved is the file of a Store.
type saved struct {
	statefile.Versioned
	People map[string]api.Person `json:"people"` // by the hash of the token
	Agents map[string]string     `json:"agents"` // the hash of each node's password
}

// Open reads a store, or starts an empty one.
func Open(path, adminToken string) (*Store, error) {
	s := &Store{path: path, admin: hash(adminToken)}
	if err := statefile.Read(path, &s.saved); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return s, nil
}

// hash needs no salt or stretching, since every secret is 128 random bits.
func hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return "sha256:" + hex.EncodeToString(sum[:])
}

// update changes a copy, so that nothing takes effect unless it has been saved.
func (s *Store) update(change func(*saved) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := saved{People: map[string]api.Person{}, Agents: map[string]string{}}
	maps.Copy(next.People, s.saved.People)
	maps.Copy(next.Agents, s.saved.Agents)
	if err := change(&next); err != nil {
		return err
	}
	if err := statefile.Write(s.path, &next); err != nil {
		return err
	}
	s.saved = next
	return nil
}

func (s *Store) current() saved {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.saved
}

// hashOf returns the hash of a person's token, or "" if they have none. Names match in any case.
func (s saved) hashOf(name string) string {
	for hash, person := range s.People {
		if strings.EqualFold(person.Name, name) {
			return hash
		}
	}
	return ""
}

// Add returns a new person's token, which cannot be had again.
func (s *Store) Add(person api.Person) (token string, err error) {
	token = "airloop_" + rand.Text()
	return token, s.update(func(next *saved) error {
		if next.hashOf(person.Name) != "" || strings.EqualFold(person.Name, Admin) {
			return fmt.Errorf("add a token: %s %w", person.Name, ErrExists)
		}
		next.People[hash(token)] = person
		return nil
	})
}

// Revoke ends a person's token and their sessions.
func (s *Store) Revoke(name string) (person api.Person, err error) {
	err = s.update(func(next *saved) error {
		hash := next.hashOf(name)
		if hash == "" {
			return fmt.Errorf("revoke a token: %.80s %w", name, ErrUnknown)
		}
		person = next.People[hash]
		delete(next.People, hash)
		return nil
	})
	return person, err
}

// People lists those who have been given tokens.
func (s *Store) People() []api.Person {
	return slices.SortedFunc(maps.Values(s.current().People), func(a, b api.Person) int {
		return strings.Compare(a.Name, b.Name)
	})
}

// Bearer returns whose token this is.
func (s *Store) Bearer(token string) (api.Person, bool) { return s.person(hash(token)) }

func (s *Store) person(hash string) (api.Person, bool) {
	if hash == s.admin {
		return api.Person{Name: Admin, Role: api.Administer}, true
	}
	person, known := s.current().People[hash]
	return person, known
}

// Enroll returns a new password for each node. Unless it may replace, it refuses
// them all if one has a password already.
func (s *Store) Enroll(nodes []string, replace bool) (passwords []string, err error) {
	err = s.update(func(next *saved) error {
		var taken []string
		for _, node := range nodes {
			if next.Agents[node] != "" {
				taken = append(taken, node)
			}
		}
		if len(taken) > 0 && !replace {
			return fmt.Errorf("make credentials: %s %w", nodeset.Brief(taken), ErrExists)
		}
		for _, node := range nodes {
			password := rand.Text()
			passwords = append(passwords, password)
			next.Agents[node] = hash(password)
		}
		return nil
	})
	return passwords, err
}

// Unenroll ends the nodes' passwords.
func (s *Store) Unenroll(nodes []string) error {
	return s.update(func(next *saved) error {
		for _, node := range nodes {
			if next.Agents[node] == "" {
				return fmt.Errorf("revoke a credential: %s %w", node, ErrUnknown)
			}
			delete(next.Agents, node)
		}
		return nil
	})
}

// Enrolled lists the nodes that have a password.
func (s *Store) Enrolled() []string { return slices.Sorted(maps.Keys(s.current().Agents)) }

// Admits checks an agent's password.
func (s *Store) Admits(node, password string) bool { return s.current().Agents[node] == hash(password) }
