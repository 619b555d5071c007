package netns

import (
	"runtime"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// pretendToChangeUsers has the calls that change a process's user, or a file's owner, succeed and do nothing.
// A node's only user is its root, who is the caller outside. Programs such as tcpdump and nginx give up
// root when they start, and would stop if they could not. Where the kernel refuses the filter, they do stop.
func pretendToChangeUsers() {
	program, err := bpf.Assemble(pretence())
	if err != nil || auditArch == 0 {
		return
	}
	filter := unix.SockFprog{Len: uint16(len(program)), Filter: (*unix.SockFilter)(unsafe.Pointer(&program[0]))}
	const flags = unix.SECCOMP_FILTER_FLAG_TSYNC | unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW
	unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&filter)))
	runtime.KeepAlive(program)
}

func pretence() []bpf.Instruction {
	// These are offsets in the kernel's struct seccomp_data.
	const callNumber, architecture = 0, 4
	allow := bpf.RetConstant{Val: unix.SECCOMP_RET_ALLOW}
	succeed := bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO} // with an error number of 0
	calls := append([]uint32{
		unix.SYS_SETUID, unix.SYS_SETREUID, unix.SYS_SETRESUID,
		unix.SYS_SETGID, unix.SYS_SETREGID, unix.SYS_SETRESGID, unix.SYS_SETGROUPS,
		unix.SYS_FCHOWN, unix.SYS_FCHOWNAT,
	}, olderCalls...)

	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: architecture, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: auditArch, SkipTrue: 1},
		allow,
		bpf.LoadAbsolute{Off: callNumber, Size: 4},
	}
	for _, call := range calls {
		program = append(program, bpf.JumpIf{Cond: bpf.JumpEqual, Val: call, SkipFalse: 1}, succeed)
	}
	return append(program, allow)
}
