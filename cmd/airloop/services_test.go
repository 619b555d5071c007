//go:build services

package main

import (
	"net"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestServices(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	scriptCommands["freeport"], scriptCommands["expand"] = freePort, expand
	scriptCommands["number"], scriptCommands["until"] = number, until
	scriptCommands["influxql"], scriptCommands["stored"], scriptCommands["documented"] = influxQL, stored, documented
	runScripts(t, "testdata/services")
}

// freeport VARIABLE is for servers that cannot pick a port themselves.
func freePort(ts *testscript.TestScript, _ bool, args []string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ts.Check(err)
	defer listener.Close()
	ts.Setenv(args[0], strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
}

// expand FILE fills in the script's variables.
func expand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)), 0o666))
}

// number PATTERN LOW HIGH checks the first group of a match in the last output.
func number(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[0]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("nothing matches %s", args[0])
	}
	inRange(ts, match[1], args[1], args[2])
}
