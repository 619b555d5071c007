package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// readText reads and checks the small file that a flag names.
func readText(flag, path string, check func(string) error) (string, error) {
	const maxBytes = 1 << 20
	file, err := os.Open(path)
	if err != nil {
		return "", Bad(fmt.Errorf("%s: %w", flag, err))
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes))
	text := strings.TrimSpace(plaintext.Decode(data))
	if err == nil {
		err = check(text)
	}
	if err != nil {
		return "", Bad(fmt.Errorf("%s: %s: %w", flag, path, err))
	}
	return text, nil
}

// ReadSecret returns what is in the file that a flag names, or else in a variable.
func ReadSecret(flag, path, variable string) (string, error) {
	if path == "" {
		return strings.TrimSpace(os.Getenv(variable)), nil
	}
	return readText(flag, path, func(text string) error {
		if text == "" || strings.Contains(text, "\n") {
			return errors.New("it should hold one line, with the secret alone")
		}
		return nil
	})
}

// ReadCA returns the certificates in the file that a flag names, if it names one.
func ReadCA(flag, path string) (string, error) {
	if path == "" {
		return "", nil
	}
	return readText(flag, path, trust.CheckCA)
}
