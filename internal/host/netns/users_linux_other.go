//go:build linux && !amd64 && !arm64

package netns

// auditArch is 0 for a processor whose system calls the filter does not know.
const auditArch = 0

var olderCalls []uint32
