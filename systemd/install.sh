#!/bin/bash
# Install, upgrade or remove sabci on 64-bit Raspberry Pi OS or Debian. See docs/builder/install.md.
set -euo pipefail
umask 022
export PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive ORT_DISABLE_TELEMETRY=1

HERE=$(dirname "$(readlink -f "$0")")
PROJECT=$(dirname "$HERE")
PREFIX=/opt/sabci
STATE=/var/lib/sabci
CONFIG=/etc/sabci/sabci.toml
COMMAND=/usr/local/bin/sabci
UNIT=/etc/systemd/system/sabci.service
POWER_OFF=/etc/systemd/system/sabci-power-off # .path and .service
CARD=$STATE/page-card.html
RULES=/etc/udev/rules.d/70-sabci.rules
WATCHDOG=/etc/systemd/system.conf.d/70-sabci-watchdog.conf
DEVICE_GROUPS=(audio bluetooth dialout gpio render video)
SCREEN_PACKAGES=(libdrm2 libgbm1 libegl1 libgles2 libgl1-mesa-dri) # for SDL with no desktop
BOOT_BEGIN='# sabci: begin'
BOOT_END='# sabci: end'

usage() {
    cat <<'TEXT'
Usage: sudo systemd/install.sh [OPTION]...

Install sabci as a service, or upgrade it. Configuration, models and recordings are kept.

  --with LIST       extras, from train, voice, lsl and screen, with commas between, or "none"
                    (default: those of the last install)
  --page WHO        "network" opens the page to phones, behind an access code; "local" closes it
                    (default: a first install asks, and an upgrade changes nothing)
  --developer USER  the login that may flash and pull (default: whoever ran sudo)
  --wheelhouse DIR  take Python packages from this folder alone
  --dry-run         print each step and change nothing
  --uninstall       remove the program, but not the configuration, models or recordings
TEXT
}

say() { printf '== %s\n' "$*" >&2; }

refuse() {
    printf 'Error: %s\n' "$*" >&2
    exit 2
}

# Every change to the system goes through here, which is what makes the dry run true.
run() {
    if $dry_run; then
        printf '%q ' "$@"
        echo
    else
        "$@"
    fi
}

# False while an image is being prepared in a chroot.
booted() { [ -d /run/systemd/system ]; }

read_options() {
    dry_run=false action=install_all developer=${SUDO_USER:-} wheelhouse='' page=''
    extras=$(cat "$PREFIX/current/extras" 2>/dev/null || echo none)
    while [ $# -gt 0 ]; do
        case $1 in
            --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}"; continue ;;
            --with | --page | --developer | --wheelhouse) [ -n "${2:-}" ] || refuse "$1 needs a value." ;;&
            --with) extras=$2; shift ;;
            --page) page=$2; shift ;;
            --developer) developer=$2; shift ;;
            --wheelhouse) wheelhouse=$2; shift ;;
            --dry-run) dry_run=true ;;
            --uninstall) action=uninstall_all ;;
            -h | --help) usage; exit ;;
            *) refuse "There is no option $1. See $0 --help." ;;
        esac
        shift
    done
    [[ $extras =~ ^(none|(train|voice|lsl|screen)(,(train|voice|lsl|screen))*)$ ]] ||
        refuse "--with takes train, voice, lsl and screen, with commas between, or none; not '$extras'."
    [[ $page =~ ^(network|local)?$ ]] || refuse "--page takes network or local; not '$page'."
    [ -z "$developer" ] || id -- "$developer" &>/dev/null ||
        refuse "There is no user '$developer'. Give --developer the name you log in with."
    [ -z "$wheelhouse" ] || [ -d "$wheelhouse" ] ||
        refuse "$wheelhouse is not a folder. Fill one with 'pip wheel', as docs/builder/install.md shows."
    $dry_run || [ "$(id -u)" = 0 ] || refuse "This needs root. Run: sudo $0"
}

check_system() {
    local architecture version
    command -v dpkg >/dev/null || refuse "This installer is for Raspberry Pi OS and Debian."
    # Not uname: 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    architecture=$(dpkg --print-architecture)
    [[ $architecture =~ ^(arm64|amd64)$ ]] ||
        refuse "This system is $architecture, and onnxruntime needs 64 bits. Write Raspberry Pi OS (64-bit) to the card."
    version=$(cat /etc/debian_version)
    [[ ! $version =~ ^([0-9]|1[01])\. ]] ||
        refuse "This is Debian $version, and sabci needs 12 or 13. Write a current system to the card."
}

# Before the long steps, so that nobody has to wait for the question.
offer_the_page() {
    local answer
    [ -z "$page" ] && [ ! -e "$CONFIG" ] && [ -t 0 ] && ! $dry_run || return 0
    echo "Phones on this network can set the box up and see what is said, given its access code."
    read -rp "Open the page to them? [Y/n] " answer
    if [[ ${answer,,} =~ ^(y|yes)?$ ]]; then page=network; fi
}

install_packages() {
    local package packages missing=()
    mapfile -t packages < "$HERE/apt-packages.txt"
    [[ $extras != *screen* ]] || packages+=("${SCREEN_PACKAGES[@]}")
    for package in "${packages[@]}"; do
        [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "Installing with apt: ${missing[*]}"
    run apt-get update -q
    run apt-get install -qy --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
}

# PyBluez builds only as Debian's package. Lend it alone, so that no other system package leaks in.
lend_pybluez() {
    ln -s /usr/lib/python3/dist-packages/bluetooth "$1"/lib/python3*/site-packages/
}

discard_unfinished() {
    run rm -rf "$1"
    say "The new release could not be built; the cause is above. What ran before still runs."
}

# Each release gets an environment of its own, so a failed upgrade leaves the old one running.
build_release() {
    local wanted=box source=() unused='tests|pip|setuptools|f2py|distutils'
    [ "$extras" = none ] || wanted+=,$extras
    [ -z "$wheelhouse" ] || source=(--no-index --find-links "$wheelhouse")
    release=$(mktemp -u "${TMPDIR:-/tmp}/release-XXXXXX")
    release=$PREFIX/${release##*/}
    say "Building $release with [$wanted]"
    trap 'discard_unfinished "$release"' EXIT
    run python3 -m venv "$release"
    run "$release/bin/python" -m pip install --disable-pip-version-check --no-compile \
        "${source[@]}" --constraint "$PROJECT/constraints.txt" "${PROJECT}[$wanted]"
    # The service cannot write here, so compile now what it may import. A library's stray file
    # that does not compile is no reason to stop.
    run "$release/bin/python" -m compileall -qq -j 0 -x "/($unused)/" "$release/lib" || true
    run lend_pybluez "$release"
    run cp -r "$PROJECT/docs" "$HERE" "$release/"
    run chmod -R a+rX,go-w "$release/docs" "$release/systemd"
    run write_line "$extras" "$release/extras"
    run env -C "$release" bin/python -c 'import alsaaudio, lgpio, onnxruntime, appliance.daemon.service'
    run sync -f "$release"
    trap - EXIT
}

write_line() { echo "$1" > "$2"; }

create_accounts() {
    local group groups
    say "Setting up the user sabci and its folders"
    for group in sabci "${DEVICE_GROUPS[@]}"; do
        getent group "$group" >/dev/null || run groupadd --system "$group"
    done
    id sabci &>/dev/null ||
        run useradd --system --gid sabci --home-dir "$STATE" --shell /usr/sbin/nologin sabci
    groups=$(IFS=,; echo "${DEVICE_GROUPS[*]}")
    run usermod --append --groups "$groups" sabci
    if [ -n "$developer" ] && [ "$developer" != root ]; then
        run usermod --append --groups "sabci,$groups" "$developer"
    fi
    run install -d -o sabci -g sabci -m 2770 "$STATE"
    run install -d -o root -g sabci -m 2770 "${CONFIG%/*}"
    [ -e "$CONFIG" ] || run install -g sabci -m 660 "$HERE/sabci.toml" "$CONFIG"
}

boot_config() {
    local file
    for file in /boot/firmware/config.txt /boot/config.txt; do
        [ -f "$file" ] && echo "$file" && return
    done
    true
}

# Replace our block of config.txt by these lines, or by nothing. The file is never half written.
set_boot_block() {
    local file=$1
    shift
    {
        awk -v begin="^$BOOT_BEGIN" -v end="^$BOOT_END" \
            '$0 ~ begin { ours = 1 } !ours { print } $0 ~ end { ours = 0 }' "$file"
        [ $# = 0 ] || printf '%s\n' "$BOOT_BEGIN" "$@" "$BOOT_END"
    } > "$file.sabci"
    sync "$file.sabci"
    mv "$file.sabci" "$file"
}

configure_boot() {
    local file
    file=$(boot_config)
    [ -n "$file" ] || return 0
    grep -q "^$BOOT_BEGIN" "$file" && return
    say "Adding strict_gpiod and the watchdog to $file"
    # [all] ends any filter for one board that stands above.
    run set_boot_block "$file" '[all]' 'dtparam=strict_gpiod' 'dtparam=watchdog=on'
    reboot_needed=true
}

switch_release() {
    local old
    say "Installing the service"
    if booted && [ -e "$UNIT" ]; then run systemctl stop sabci.service; fi
    run ln -sfn "$release" "$PREFIX/next"
    run mv -T "$PREFIX/next" "$PREFIX/current"
    run ln -sfn "$PREFIX/current/bin/sabci" "$COMMAND"
    run install -Dm 644 "$HERE/sabci.service" "$UNIT"
    run install -m 644 "$HERE"/sabci-power-off.{path,service} "${POWER_OFF%/*}"
    run install -Dm 644 "$HERE/70-sabci.rules" "$RULES"
    run install -Dm 644 "$HERE/watchdog.conf" "$WATCHDOG"
    run systemctl --quiet enable sabci.service sabci-power-off.path
    for old in "$PREFIX"/release-*; do
        if [ -d "$old" ] && [ "$old" != "$release" ]; then run rm -rf "$old"; fi
    done
    run sync
}

reload_udev() {
    [ -S /run/udev/control ] || return 0 # a container has no udev
    run udevadm control --reload
    run udevadm trigger --settle --subsystem-match={gpio,tty,usb-serial}
    run udevadm trigger --settle --sysname-match=rfkill
}

start_service() {
    booted || return 0
    reload_udev
    run systemctl daemon-reload
    run systemctl start sabci-power-off.path sabci.service ||
        refuse "sabci is installed but did not start. 'journalctl -u sabci' and 'sabci doctor' say why."
}

set_the_page() {
    case $page in
        network) run "$COMMAND" setup page --config "$CONFIG" --network ;;
        local) run "$COMMAND" setup page --config "$CONFIG" --no-network ;;
    esac
}

show_the_page() {
    if [ "$page" != network ]; then
        echo "To open its page to phones, and get the link: sabci setup page --network --qr"
        return
    fi
    "$COMMAND" setup page --config "$CONFIG" --qr --card "$CARD"
    echo "Open that on a phone, and press 'Set up the box'. A card to print is in $CARD."
}

install_all() {
    reboot_needed=false
    check_system
    offer_the_page
    install_packages
    build_release
    create_accounts
    configure_boot
    switch_release
    set_the_page
    start_service
    $dry_run && return
    echo "sabci is installed. Log in afresh before you use its commands."
    show_the_page
    if $reboot_needed; then echo "Reboot before you connect anything to the pins."; fi
}

uninstall_all() {
    local file
    if [ -e "$UNIT" ]; then
        if booted; then run systemctl stop sabci.service; fi
        run systemctl --quiet disable sabci.service
    fi
    if [ -e "$POWER_OFF.path" ]; then
        if booted; then run systemctl stop sabci-power-off.path; fi
        run systemctl --quiet disable sabci-power-off.path
    fi
    run rm -rf "$UNIT" "$POWER_OFF".{path,service} "$RULES" "$WATCHDOG" "$COMMAND" "$PREFIX"
    file=$(boot_config)
    if [ -n "$file" ] && grep -q "^$BOOT_BEGIN" "$file"; then run set_boot_block "$file"; fi
    if booted; then
        run systemctl daemon-reload
        reload_udev
    fi
    $dry_run || echo "sabci is removed. $CONFIG, $STATE and the user sabci, who owns it, are kept."
}

read_options "$@"
if ! $dry_run; then
    exec 9< /etc/debian_version
    flock --nonblock 9 || refuse "Another run of this installer is under way. Wait for it to end."
fi
$action
