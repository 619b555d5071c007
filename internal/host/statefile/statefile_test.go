package statefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

type note struct {
	Versioned
	Text string `json:"text"`
}

func TestAWrittenFileIsPrivateAndReadsBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "note.json")
	var got note
	if err := Read(path, &got); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	if err := Write(path, &note{Text: "hello"}); err != nil {
		t.Fatal(err)
	}
	if err := Read(path, &got); err != nil || got.Text != "hello" {
		t.Errorf("read %+v: %v", got, err)
	}
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	const groupAndOthers = 0o077
	if runtime.GOOS != "windows" && info.Mode()&groupAndOthers != 0 {
		t.Errorf("the file's mode is %v", info.Mode())
	}
}

func TestAnotherVersionOrDamageIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version": 2}`:     "reads version 1, not 2",
		`{"text": "hello"}`:  "reads version 1, not 0",
		`{"version": 1, "te`: "is not the JSON",
	} {
		path := filepath.Join(t.TempDir(), "note.json")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := Read(path, new(note)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
