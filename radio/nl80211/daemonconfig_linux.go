package nl80211

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/airloop/airloop/radio"
)

// A daemonConfig is the text of a configuration file of hostapd or wpa_supplicant. Neither can
// quote every text, so whatever a user has written goes in as hexadecimal digits.
type daemonConfig struct{ strings.Builder }

func (c *daemonConfig) line(text string) { c.WriteString(text + "\n") }

func (c *daemonConfig) word(key, value string) { c.line(key + "=" + value) }

func (c *daemonConfig) number(key string, value int) { c.word(key, strconv.Itoa(value)) }

func (c *daemonConfig) hex(key, text string) { c.word(key, hex.EncodeToString([]byte(text))) }

// presharedKey is the 32 bytes that WPA2 makes of a passphrase (IEEE 802.11-2020, annex J.4), or "" for an open
// network. The daemons are given this, so that the passphrase itself is in no file.
func presharedKey(network radio.Network) (string, error) {
	const (
		iterations = 4096
		keyBytes   = 32
	)
	if network.Passphrase == "" {
		return "", nil
	}
	key, err := pbkdf2.Key(sha1.New, string(network.Passphrase), []byte(network.SSID), iterations, keyBytes)
	if err != nil {
		return "", fmt.Errorf("make a key of the passphrase: %w", err)
	}
	return string(key), nil
}
