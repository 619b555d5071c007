//go:build kernel

package kernel

import (
	"bufio"
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var only = flag.String("guest", "", "run only the guest's tests that match this `pattern`")

// tools are the host's programs that the guest needs.
var tools = []string{"busybox", "iw", "iperf"}

func shell(t *testing.T, script string, args ...string) string {
	t.Helper()
	cmd := exec.Command("sh", append([]string{"-euc", script, "-"}, args...)...)
	cmd.Dir = "../.."
	cmd.Env = append(os.Environ(),
		"CGO_ENABLED=0", "GOOS=linux", "GOARCH=amd64", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func buildImage(t *testing.T, kernel string) string {
	root := t.TempDir()
	shell(t, `
		cd "$1" && mkdir -p bin proc sys dev tmp var/lib lib/firmware kernel && printf %s "$3" >only && cd "$OLDPWD"
		chmod 755 "$1" && chmod 1777 "$1/tmp"
		cp "$2"/*.ko "$1/kernel"
		cp -L /lib/firmware/regulatory.db /lib/firmware/regulatory.db.p7s "$1/lib/firmware"
		install test/kernel/init.sh "$1/init"
		go build -ldflags=-w -o "$1/bin/" ./cmd/...
		go test -c -tags guest -o "$1/bin/guest.test" ./test/kernel/guest`, root, kernel, *only)
	for _, tool := range tools {
		libraries := shell(t, `cp -L "$(command -v "$2")" "$1/bin"; ldd "$1/bin/$2" || true`, root, tool)
		for _, library := range regexp.MustCompile(`(/\S+) \(0x`).FindAllStringSubmatch(libraries, -1) {
			shell(t, `cp -L --parents "$2" "$1"`, root, library[1])
		}
	}
	image := filepath.Join(t.TempDir(), "root.cpio")
	shell(t, `cd "$1" && find . | cpio --quiet -o -H newc -R 0:0 >"$2"`, root, image)
	return image
}

func TestKernel(t *testing.T) {
	kernel, err := filepath.Abs("../../.cache/kernel")
	if err != nil {
		t.Fatal(err)
	}
	shell(t, `scripts/fetch-kernel "$1"`, kernel)
	image := buildImage(t, kernel)

	ctx, cancel := context.WithTimeout(t.Context(), 14*time.Minute)
	defer cancel()
	// The guest's clock counts its instructions, so that a slow or busy host makes it late for nothing.
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64",
		"-accel", "tcg", "-icount", "shift=0,sleep=off", "-m", "1024",
		"-nic", "none", "-display", "none", "-monitor", "none", "-serial", "stdio", "-no-reboot",
		"-kernel", filepath.Join(kernel, "vmlinuz"), "-initrd", image,
		"-append", "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off")
	console, err := qemu.StdoutPipe()
	if err != nil {
		t.Fatalf("open QEMU's console: %v", err)
	}
	qemu.Stderr = qemu.Stdout
	if err := qemu.Start(); err != nil {
		t.Fatalf("start QEMU: %v", err)
	}
	passed := 0
	status := "none"
	for lines := bufio.NewScanner(console); lines.Scan(); {
		line := strings.TrimRight(lines.Text(), "\r")
		// Marked, so that the guest's verdicts are not taken for this test's.
		t.Output().Write([]byte("| " + line + "\n"))
		if strings.HasPrefix(line, "--- PASS") {
			passed++
		} else if rest, found := strings.CutPrefix(line, "guest status "); found {
			status = rest
		}
	}
	if err := qemu.Wait(); err != nil || status != "0" || passed == 0 {
		t.Errorf("%d of the guest's tests passed, and its status is %s (%v)", passed, status, err)
	}
}
