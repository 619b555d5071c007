package audit

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
)

func addEntries(t *testing.T, log *Log, people ...string) {
	t.Helper()
	for _, who := range people {
		if err := log.Add(api.AuditEntry{Who: who, Action: "lease"}); err != nil {
			t.Fatal(err)
		}
	}
}

func expectLast(t *testing.T, log *Log, count int, want ...string) {
	t.Helper()
	entries, err := log.Last(count)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Who)
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("the last %d are by %q (%v), want %q", count, got, err, want)
	}
}

func TestLastGivesTheLatestEntriesInTheirOrder(t *testing.T) {
	log := &Log{Path: filepath.Join(t.TempDir(), "audit.log")}
	expectLast(t, log, 2)
	addEntries(t, log, "alice", "bob", "carol")
	expectLast(t, log, 2, "bob", "carol")
	expectLast(t, log, 9, "alice", "bob", "carol")
}

func TestALineCutShortByACrashCostsNoOtherEntry(t *testing.T) {
	log := &Log{Path: filepath.Join(t.TempDir(), "audit.log")}
	if err := os.WriteFile(log.Path, []byte(`{"who": "alice"}`+"\n"+`{"who": "b`), 0o600); err != nil {
		t.Fatal(err)
	}
	addEntries(t, log, "carol")
	expectLast(t, log, 9, "alice", "carol")
}

func TestChangesAreFoundBehindAFloodThatWasLoggedInFull(t *testing.T) {
	log := Log{Path: filepath.Join(t.TempDir(), "audit.jsonl")}
	const refusals = 30_000
	refusal := `{"version":1,"who":"viewer","action":"set","error":"` + strings.Repeat("no ", 50) + `"}` + "\n"
	text := `{"version":1,"who":"admin","action":"enroll"}` + "\n" + strings.Repeat(refusal, refusals)
	if err := os.WriteFile(log.Path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	entries, err := log.Last(50)
	if err != nil || len(entries) != 11 || entries[0].Action != "enroll" || entries[1].Omitted != refusals-10 {
		t.Errorf("got %+v, %v", entries, err)
	}
}
