// Package kernel boots Debian's kernels in QEMU with mac80211_hwsim radios, and
// runs the tests of package guest inside. Use make test-kernel.
package kernel
