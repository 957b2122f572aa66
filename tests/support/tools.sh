# shellcheck shell=bash
# The programs that the build and the tests call, and a way to install them. Sourced by tests/run and .ci/run.

has() { command -v "$1" >/dev/null; }
has_jdk() { [[ $(javac -version 2>&1) =~ javac\ ([0-9]+) ]] && ((BASH_REMATCH[1] >= 17)); }
has_openssl() { [[ $(openssl version 2>&1) =~ ^OpenSSL\ ([0-9]+) ]] && ((BASH_REMATCH[1] >= 3)); }
has_venv() { python3 -c 'import ensurepip, venv' 2>/dev/null; }
has_postgres() { has initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; }

test_tools() {
    # name, check, and the package for apt, dnf and pacman
    need "a C compiler" "has cc" build-essential gcc gcc
    need "a C++ compiler" "has c++" build-essential gcc-c++ gcc
    need make "has make" make
    need perl "has perl" perl
    need tar "has tar" tar
    need gzip "has gzip" gzip
    need awk "has awk" gawk
    need curl "has curl" curl
    need jq "has jq" jq
    need "the openssl program (3 or later)" has_openssl openssl
    need "a JDK (17 or later)" has_jdk "default-jdk-headless (>= 2:1.17) | openjdk-17-jdk-headless" \
        java-21-openjdk-devel jdk21-openjdk
    need Maven "has mvn" maven
    need "Python 3 with venv" has_venv python3-venv python3 python
}

debezium_tools() {
    need PostgreSQL has_postgres postgresql postgresql-server postgresql
}

deploy_tools() {
    need Prometheus "has prometheus" prometheus
}

# For what Debian doesn't package: puts the program $1 on PATH, if need be from conda-forge's package $2.
provide_from_conda() {
    local prefix=$PWD/target/tools/$1 missing=$1
    PATH+=:$prefix/bin
    ! has "$1" || return 0
    has micromamba || give_up "found no micromamba, which would install conda-forge's package $2"
    echo "Installing $1." >&2
    micromamba create -y -q -p "$prefix" -c conda-forge "$2" >&2 || give_up "the installation failed"
}

# Installs whatever the function $1 needs and the machine lacks, or says what to install and exits.
provide() {
    local column=0 missing packages install=() as_root=()
    if has apt-get; then
        column=3 install=(env DEBIAN_FRONTEND=noninteractive apt-get satisfy -qq -y --no-install-recommends)
    elif has dnf; then
        column=4 install=(dnf install -q -y)
    elif has pacman; then
        column=5 install=(pacman -S --needed --noconfirm)
    fi

    missing="" packages=()
    "$1"
    [[ $missing ]] || return 0
    ((column)) || give_up "found no apt, dnf or pacman"
    if ((EUID)); then
        has sudo || give_up "only root can install packages, and there is no sudo"
        as_root=(sudo)
    fi

    echo "Installing $missing." >&2
    # One unreachable source fails the update, though the others may have all that is needed.
    if has apt-get; then "${as_root[@]}" apt-get update -qq || true; fi
    "${as_root[@]}" "${install[@]}" "${packages[@]}" || give_up "the installation failed"

    missing="" packages=()
    "$1"
    [[ ! $missing ]] || give_up "the packages are installed, but PATH leads to none or to an older version"
}

# With only one package, that is the name everywhere.
need() {
    if ! $2; then
        missing+="${missing:+, }$1"
        packages+=("${!column:-$3}")
    fi
}

give_up() {
    printf '%s: %s.\nInstall these, then run it again: %s.\n' "$0" "$1" "$missing" >&2
    exit 1
}
