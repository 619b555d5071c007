package nl80211

import "testing"

// A transcript is a [processWatcher] for a real process.
type transcript struct{ lines, ending chan string }

func (s transcript) printed(line string) { s.lines <- line }
func (s transcript) ended(how string)    { s.ending <- how }

func startScript(t *testing.T, script string) (runningProcess, transcript) {
	s := transcript{lines: make(chan string, 8), ending: make(chan string, 1)}
	p, err := linux{}.startProcess([]string{linux{}.findProgram("sh"), "-c", script}, s)
	must(t, err)
	t.Cleanup(p.stop)
	return p, s
}

func TestAProcessIsHeardToItsEnd(t *testing.T) {
	_, s := startScript(t, "echo out; echo error >&2; exit 3")
	says(t, <-s.lines, "out")
	says(t, <-s.lines, "error")
	says(t, <-s.ending, "exit status 3")
}

func TestOnlyTheProcessThatWasStartedIsKilled(t *testing.T) {
	p, s := startScript(t, "exec sleep 60")
	must(t, linux{}.killProcess(processIdentity{PID: p.identity().PID, Started: "1"}))
	p.stop()
	says(t, <-s.ending, "signal: terminated")
	must(t, linux{}.killProcess(p.identity()))

	p, s = startScript(t, "exec sleep 60")
	must(t, linux{}.killProcess(p.identity()))
	says(t, <-s.ending, "signal: killed")
}
