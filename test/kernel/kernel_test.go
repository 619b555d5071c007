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
	"slices"
	"strings"
	"testing"
	"time"
)

var only = flag.String("guest", "", "run only the guest's tests that match this `pattern`")

// tools are the host's programs that the guest needs.
var tools = []string{"busybox", "iw", "iperf", "hostapd", "wpa_supplicant"}

// onFurtherKernels names the tests that run on every kernel: those that lean on how nl80211 and mac80211
// behave, and one whole run. The others take most of the time and are about algorithms, so one kernel will do.
var onFurtherKernels = []string{
	"TestPowerReachesTheAir",
	"TestLimitsFollowTheCountryAndTheChannel",
	"TestAnAttachedAccessPointTakesAWindow",
	"TestUnicastIsAcknowledged",
	"TestDoctor",
	"TestARadioThatHasJustLeftItsNetworkIsFree",
	"TestAdHocRadiosAndAccessPointsHearEachOther",
	"TestAnAdHocRadioKeepsPeersFromItsIPStack",
	"TestARunOverAdHocRadios",
	"TestCalibrateTellsWhatHwsimDoes",
	"TestCalibrateFindsFaultsAndTheControllerKeepsThem",
	"TestCountry98BeforeARun",
	"TestCountry98DuringARun",
	"TestCountry98ThatStaysBlocksNoLaterRun",
	"TestReceiversTellTheRealBitRate",
	"TestARadioThatIsCutOffIsNamed",
	"TestAMultiLinkAccessPointIsLeftAlone",
	"TestCodedMulticastOverTwoHops",
	"TestStationsTalkThroughAnAccessPoint",
	"TestFixedRatesReachTheStationTable",
	"TestAMonitorCapturesWhatItsRadioSendsAndHears",
}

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

// archive packs a folder as the kernel wants its first file system.
func archive(t *testing.T, root string) string {
	file := filepath.Join(t.TempDir(), "root.cpio")
	shell(t, `cd "$1" && chmod 755 . && find . | cpio --quiet -o -H newc -R 0:0 >"$2"`, root, file)
	return file
}

// buildPrograms returns an archive of all that is the same for every kernel.
func buildPrograms(t *testing.T) string {
	root := t.TempDir()
	shell(t, `
		(cd "$1" && mkdir -p bin proc sys dev tmp var/lib lib/firmware && chmod 1777 tmp)
		cp -L /lib/firmware/regulatory.db /lib/firmware/regulatory.db.p7s "$1/lib/firmware"
		install test/kernel/init.sh "$1/init"
		go build -ldflags=-w -o "$1/bin/" ./cmd/...
		go test -c -tags guest -o "$1/bin/guest.test" ./test/kernel/guest`, root)
	for _, tool := range tools {
		libraries := shell(t, `cp -L "$(command -v "$2")" "$1/bin"; ldd "$1/bin/$2" || true`, root, tool)
		for _, library := range regexp.MustCompile(`(/\S+) \(0x`).FindAllStringSubmatch(libraries, -1) {
			shell(t, `cp -L --parents "$2" "$1"`, root, library[1])
		}
	}
	return archive(t, root)
}

// A guest is one boot of the virtual machine.
type guest struct {
	version  string // such as 6.1
	folder   string // holds the kernel and its modules
	programs string // the archive from buildPrograms
	pattern  string // picks the tests
	// required names tests that must be among those that pass, so that renaming one does not leave it out.
	required []string
}

// TestKernel has a subtest for each kernel, so -run 'Kernel/6.12' or -run 'Kernel/6.1$' picks one.
func TestKernel(t *testing.T) {
	cache, err := filepath.Abs("../../.cache/kernel")
	if err != nil {
		t.Fatal(err)
	}
	shell(t, `scripts/fetch-kernel "$1"`, cache)
	versions := strings.Fields(shell(t, `cat "$1/versions"`, cache))
	programs := buildPrograms(t)
	for i, version := range versions {
		g := guest{
			version:  version,
			folder:   filepath.Join(cache, version),
			programs: programs,
			pattern:  *only,
		}
		if i > 0 && *only == "" {
			g.pattern = "^(" + strings.Join(onFurtherKernels, "|") + ")$"
			g.required = onFurtherKernels
		}
		t.Run(version, g.boot)
	}
}

// image adds the guest's own files to the programs. The kernel unpacks one archive after another.
func (g guest) image(t *testing.T) string {
	root := t.TempDir()
	shell(t, `
		mkdir "$1/kernel"
		cp "$2"/*.ko "$1/kernel"
		printf %s "$3" >"$1/version"
		printf %s "$4" >"$1/only"`, root, g.folder, g.version, g.pattern)
	image := filepath.Join(t.TempDir(), "image.cpio")
	shell(t, `cat "$1" "$2" >"$3"`, g.programs, archive(t, root), image)
	return image
}

func (g guest) boot(t *testing.T) {
	image := g.image(t)
	ctx, cancel := context.WithTimeout(t.Context(), 25*time.Minute)
	defer cancel()
	// The guest's clock counts its instructions, so that a slow or busy host makes it late for nothing.
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64",
		"-accel", "tcg", "-icount", "shift=0,sleep=off", "-m", "1024",
		"-nic", "none", "-display", "none", "-monitor", "none", "-serial", "stdio", "-no-reboot",
		"-kernel", filepath.Join(g.folder, "vmlinuz"), "-initrd", image,
		"-append", "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off")
	console, err := qemu.StdoutPipe()
	if err != nil {
		t.Fatalf("open QEMU's console: %v", err)
	}
	qemu.Stderr = qemu.Stdout
	if err := qemu.Start(); err != nil {
		t.Fatalf("start QEMU: %v", err)
	}
	var passed []string
	status := "none"
	captures := captureChecker{T: t}
	lines := bufio.NewScanner(console)
	lines.Buffer(nil, longestCapture)
	for lines.Scan() {
		line := strings.TrimRight(lines.Text(), "\r")
		if captures.take(line) {
			continue
		}
		// Marked, so that the guest's verdicts are not taken for this test's.
		t.Output().Write([]byte("| " + line + "\n"))
		if rest, found := strings.CutPrefix(line, "--- PASS: "); found {
			passed = append(passed, strings.Fields(rest)[0])
		}
		if rest, found := strings.CutPrefix(line, "guest status "); found {
			status = rest
		}
	}
	if err := qemu.Wait(); err != nil || status != "0" || len(passed) == 0 {
		t.Errorf("%d of the guest's tests passed, and its status is %s (%v)", len(passed), status, err)
	}
	for _, name := range g.required {
		if !slices.Contains(passed, name) {
			t.Errorf("%s did not pass", name)
		}
	}
}
