# For scripts that install what they need on Debian. Name each need, then call install_needed.

packages=()
as_root=()
[[ $EUID == 0 ]] || as_root=(sudo)

# need COMMAND PACKAGE...
need() { command -v "$1" >/dev/null || packages+=("${@:2}"); }
need_venv() { python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3 python3-venv); }

install_needed() {
    ((${#packages[@]})) || return 0
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${packages[@]}"
}
