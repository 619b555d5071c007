package netns

import "golang.org/x/sys/unix"

const auditArch = unix.AUDIT_ARCH_X86_64

var olderCalls = []uint32{unix.SYS_CHOWN, unix.SYS_LCHOWN}
