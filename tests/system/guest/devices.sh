#!/bin/bash
# Give the VM one of a box's parts, each through the kernel's own driver.
set -euo pipefail

pins() {
    local chip=/sys/kernel/config/gpio-sim/header
    modprobe gpio-sim
    mountpoint -q /sys/kernel/config || mount -t configfs configfs /sys/kernel/config
    mkdir $chip $chip/bank
    echo pinctrl-bcm2711 > $chip/bank/label
    echo 58 > $chip/bank/num_lines
    echo 1 > $chip/live
    systemd-run --quiet --unit=pins --nice=-10 -p StandardOutput=file:/run/pins \
        python3 /root/guest/watch_pins.py 16 17 25
}

sound() { modprobe snd-aloop; }

# Two adapters on one virtual radio. They are not paired, so bluetoothd must stay out of it.
bluetooth() {
    systemctl mask --quiet --now bluetooth.service
    modprobe hci_vhci
    systemd-run --quiet --unit=radio --nice=-10 btvirt -l2 -B
    for adapter in hci0 hci1; do
        until hciconfig $adapter up 2>/dev/null; do sleep 0.5; done
        hciconfig $adapter sspmode 0 piscan
    done
}

listener() {
    systemd-run --quiet --collect --unit=listener --nice=-10 --setenv=ORT_DISABLE_TELEMETRY=1 \
        --setenv=OPENBLAS_NUM_THREADS=1 -p RuntimeDirectory=listener \
        /opt/sabci/current/bin/python /root/guest/listener.py
}

# A step that is repeated asks again for what is there already.
is_there() {
    case $1 in
        sound) [ -d /proc/asound/Loopback ] ;;
        bluetooth) systemctl --quiet is-active radio ;;
        *) systemctl --quiet is-active "$1" ;;
    esac
}

for part; do is_there "$part" || "$part"; done
