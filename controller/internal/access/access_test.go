package access

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// storeWithAlice returns a new store, and the token of its one operator.
func storeWithAlice(t *testing.T) (store *Store, token string) {
	t.Helper()
	store, err := Open(filepath.Join(t.TempDir(), "state", "access.json"), "the administrator's token")
	if err != nil {
		t.Fatal(err)
	}
	token, err = store.Add(api.Person{Name: "alice", Role: api.Operate})
	if err != nil {
		t.Fatal(err)
	}
	return store, token
}

func TestASessionLastsTwelveHours(t *testing.T) {
	store, token := storeWithAlice(t)
	sessions := Sessions{Store: store, Key: "key"}
	session := sessions.Start(token, noon)
	for age, want := range map[time.Duration]bool{
		0:                          true,
		12*time.Hour - time.Second: true,
		12 * time.Hour:             false,
		1000 * time.Hour:           false,
	} {
		person, valid := sessions.Person(session, noon.Add(age))
		if valid != want || valid && person.Name != "alice" {
			t.Errorf("after %v the session is %q's, and valid is %v", age, person.Name, valid)
		}
	}
}

func TestASessionServesOnlyTheControllerThatSignedIt(t *testing.T) {
	store, token := storeWithAlice(t)
	session := Sessions{Store: store, Key: "one"}.Start(token, noon)
	if _, valid := (Sessions{Store: store, Key: "another"}).Person(session, noon); valid {
		t.Error("a session with another key was accepted")
	}
}

func TestAChangeThatCannotBeSavedHasNoEffect(t *testing.T) {
	store, token := storeWithAlice(t)
	// A file in place of the folder stops even root from writing.
	folder := filepath.Dir(store.path)
	if err := os.RemoveAll(folder); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(folder, nil, 0o600); err != nil {
		t.Fatal(err)
	}

	if _, err := store.Revoke("alice"); err == nil {
		t.Error("a revocation that was not saved gave no error")
	}
	if _, known := store.Bearer(token); !known {
		t.Error("the token is refused now, and would work again after a restart")
	}
}
