#!/bin/busybox sh
# Process 1 of the test's virtual machine.
/bin/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
mount -t debugfs debug /sys/kernel/debug
ip link set lo up
for module in veth virtio_ring virtio ctr ccm rfkill cfg80211 libarc4 mac80211; do
	[ ! -e "/kernel/$module.ko" ] || insmod "/kernel/$module.ko"
done
insmod /kernel/mac80211_hwsim.ko radios=6
echo 'module mac80211_hwsim format "cw_min" +p' >/sys/kernel/debug/dynamic_debug/control
guest.test -kernel "$(cat /version)" -test.v -test.timeout 15m -test.run "$(cat /only)"
echo "guest status $?"
poweroff -f
