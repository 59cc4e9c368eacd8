# shellcheck shell=bash
# Shared by every script. Runs on macOS too, so it keeps to bash 3.2.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

die() {
  echo "error: $*" >&2
  exit 1
}

# The first value of a key in Cargo.toml. Runners that only download baton have no cargo to ask.
manifest() {
  awk -F'"' -v key="$1 = " '$1 == key { print $2; found = 1; exit } END { exit !found }' \
    "$ROOT/Cargo.toml" || die "Cargo.toml has no \`$1\`"
}

# OWNER/NAME of this project on GitHub.
repository() {
  local url pattern='^https://github\.com/([A-Za-z0-9-]+/[A-Za-z0-9._-]+)$'
  url=$(manifest repository)
  [[ $url =~ $pattern ]] || die "\`repository\` in Cargo.toml must be https://github.com/OWNER/NAME"
  echo "${BASH_REMATCH[1]}"
}

sha256() {
  if command -v sha256sum >/dev/null; then sha256sum "$@"; else shasum -a 256 "$@"; fi
}

# Sets $SCRATCH to a folder that is removed on exit.
make_scratch() {
  SCRATCH=$(mktemp -d)
  trap 'rm -rf "$SCRATCH"' EXIT
}

# How the image is pushed. zstd would be smaller, but needs Docker 23 or later.
# shellcheck disable=SC2034
COMPRESSION=(--compression-format gzip --compression-level 9)

# A store of its own with the vfs driver needs no daemon or overlay mounts, and touches no other image.
buildah() {
  local store=$ROOT/target/images
  BUILDAH_ISOLATION=chroot command buildah \
    --root "$store/root" --runroot "$store/run" --storage-driver vfs "$@"
}
