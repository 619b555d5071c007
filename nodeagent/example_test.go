package nodeagent_test

import (
	"context"
	"log"
	"os"
	"os/signal"

	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio/nl80211"
)

// This serves a controller with the node's Wi-Fi cards, until Ctrl-C.
func ExampleRun() {
	config, err := nodeagent.ReadCredential("/etc/airloop-agent.json")
	if err != nil {
		log.Fatal(err)
	}
	config.OpenHardware = func(post func(func()) bool) (nodeagent.Hardware, error) {
		return nl80211.Open(nl80211.Config{Radios: []string{"wlan0"}, StateDir: "/var/lib/my-agent", Post: post})
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := nodeagent.Run(ctx, config); err != nil {
		log.Print(err)
	}
}
