# shellcheck shell=bash
# Finds a Rust toolchain for $target and QEMU. What is missing is unpacked from Debian 12's
# packages into a cache folder, which needs no root and installs nothing system-wide.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/sga-firmware

# unpack FOLDER PACKAGE...: the packages, with the dependencies that this machine lacks.
unpack() {
    local prefix=$1 work needed
    shift
    [[ -d $prefix ]] && return
    command -v apt-get >/dev/null ||
        fail "run \`rustup target add $target\` and install qemu-system-arm, then try again"
    echo "Unpacking $* into $prefix" >&2
    mkdir -p "$cache"
    work=$(mktemp -d "$cache/partial.XXXXXX")
    mkdir -p "$work/lists/partial"
    local apt=(apt-get -qq -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work"
        -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update >&2
    needed=$("${apt[@]}" -s install --no-install-recommends "$@" | awk '/^Inst/ { print $2 }') ||
        fail "apt does not offer $*: use rustup's $target target and your system's QEMU"
    # shellcheck disable=SC2046,SC2086
    (cd "$work" && "${apt[@]}" download $(printf '%s\n' "$@" $needed | sort -u) >&2)
    for package in "$work"/*.deb; do
        dpkg -x "$package" "$work/root"
    done
    # A whole folder appears at once, so that an interrupted run leaves nothing that looks ready.
    [[ -d $prefix ]] || mv "$work/root" "$prefix"
    rm -rf "$work"
}

libraries() {
    local triplet
    triplet=$(uname -m)-linux-gnu
    echo "LD_LIBRARY_PATH=$1/usr/lib/$triplet:$1/lib/$triplet"
}

has_target() {
    [[ -d $(rustc --print target-libdir --target "$target" 2>/dev/null) ]]
}

# Sets the commands `build` and `qemu`.
find_tools() {
    local rust=$cache/rust
    if ! has_target && [[ ! -d $rust ]]; then
        timeout 60 rustup target add "$target" >/dev/null 2>&1 || true
    fi
    if has_target; then
        build=(cargo build)
    else
        unpack "$rust" rustc-web cargo-web rust-web-src libstd-rust-web-dev lld-22
        # Debian has no `core` for this target, so it is built from source.
        build=(env "$(libraries "$rust")" "RUSTC=$rust/usr/bin/rustc" RUSTC_BOOTSTRAP=1
            "CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER=$rust/usr/lib/llvm-22/bin/ld.lld"
            "$rust/usr/bin/cargo" build -Zbuild-std=core)
    fi
    qemu=(qemu-system-arm)
    if ! command -v qemu-system-arm >/dev/null; then
        unpack "$cache/qemu" qemu-system-arm
        qemu=(env "$(libraries "$cache/qemu")" "$cache/qemu/usr/bin/qemu-system-arm")
    fi
}
