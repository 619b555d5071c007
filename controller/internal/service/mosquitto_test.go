//go:build services

package service

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/trust"
)

// The configuration and the ACL are those of docs/access.md.
func TestServicesMosquittoConfinesAgents(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	dir := t.TempDir()
	doc := string(must(os.ReadFile("../../../docs/access.md")))
	block := func(start string) string {
		return regexp.MustCompile("(?s)```\n(" + start + ".*?)```").FindStringSubmatch(doc)[1]
	}
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	socket := must(net.Listen("tcp", "127.0.0.1:0"))
	address := socket.Addr().(*net.TCPAddr)
	socket.Close()
	must(trust.Keep(filepath.Join(dir, "both.pem"), nil))
	both := string(must(os.ReadFile(filepath.Join(dir, "both.pem"))))
	certificate := both[:strings.Index(both, "-----BEGIN PRIVATE")]
	write("cert.pem", certificate)
	write("key.pem", both[len(certificate):])
	write("acl", block("user airloop"))
	local := strings.NewReplacer("/etc/mosquitto", dir, "listener 8883", fmt.Sprint("listener ", address.Port, " 127.0.0.1"))
	write("conf", "user root\n"+local.Replace(block("listener")))
	must(exec.Command("mosquitto_passwd", "-c", "-b", filepath.Join(dir, "passwords"), "airloop", "open-sesame").Output())
	broker := exec.Command("mosquitto", "-c", filepath.Join(dir, "conf"))
	if err := broker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		broker.Process.Kill()
		broker.Wait()
	})
	eventually(t, "Mosquitto listen", func() bool {
		probe, err := net.Dial("tcp", address.String())
		return err == nil && probe.Close() == nil
	})

	l := newLab(t, Config{Broker: &mqtt.Broker{
		URL:      "mqtts://" + address.String(),
		User:     "airloop",
		Password: "open-sesame",
		Anchor:   trust.Anchor{CA: certificate},
	}})
	answer := ask[api.Enrolments](l.admin, "POST /agents", api.NodesRequest{Nodes: "node1-[1-2].grid.test,other"})
	if answer.Mosquitto.ACL != block("user airloop") {
		t.Errorf("the docs' ACL is not\n%s", answer.Mosquitto.ACL)
	}
	logins := map[string]mqtt.Broker{}
	for _, credential := range answer.Credentials {
		logins[credential.Broker.User] = credential.Broker
	}
	write("passwords", string(must(os.ReadFile(filepath.Join(dir, "passwords"))))+answer.Mosquitto.Passwords)
	broker.Process.Signal(syscall.SIGHUP)
	eventually(t, "Mosquitto reload", func() bool {
		return exec.Command("mosquitto_pub",
			"-h", "127.0.0.1", "-p", fmt.Sprint(address.Port), "--cafile", filepath.Join(dir, "cert.pem"),
			"-u", "other", "-P", logins["other"].Password, "-t", "t", "-n").Run() == nil
	})
	l.confines(logins)
}
