package udp

import "testing"

// The rules are checked without opening any socket.
func TestARuleAllowsOnlyItsAddressesAndPort(t *testing.T) {
	rules, err := ParseRules([]string{"localhost:5001", "127.0.0.2", "127.0.1.0/24"})
	if err != nil {
		t.Fatal(err)
	}
	gateway := Gateway{Allowed: rules}
	for address, want := range map[string]bool{
		"127.0.0.1:5001": true,
		"127.0.0.1:5002": false,
		"127.0.0.2:5002": true,
		"127.0.0.3:5001": false,
		"127.0.1.200:80": true,
		"127.0.2.200:80": false,
		"[::1]:5001":     false,
	} {
		if _, err := gateway.allow(address); (err == nil) != want {
			t.Errorf("%s gives %v, and allowed should be %v", address, err, want)
		}
	}
}
