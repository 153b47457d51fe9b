# shellcheck shell=bash
# The build for a processor that has none of the assembly kernels.
source .ci/lib.sh

GOARCH=arm64 go build ./...
