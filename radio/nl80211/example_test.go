package nl80211_test

import (
	"fmt"
	"log"

	"github.com/airloop/airloop/radio/nl80211"
)

// This lists a node's radios, and changes nothing. What it prints depends on the machine.
func ExampleOpen() {
	node, err := nl80211.Open(nl80211.Config{StateDir: "/var/lib/airloop-agent"})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()
	for _, can := range node.Radios() {
		fmt.Println(can.Name, can.Driver, can.PowerRange)
	}
}

// A machine that has no such interface cannot take part, whatever else it has.
func ExampleDiagnose() {
	usable := true
	for _, finding := range nl80211.Diagnose(nl80211.Config{Attach: "no-such-radio"}) {
		usable = usable && !finding.Fatal
	}
	fmt.Println("usable:", usable)
	// Output: usable: false
}
