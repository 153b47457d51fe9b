# shellcheck shell=bash
# The short tests without assembly.
source .ci/lib.sh

go test -tags purego -short -timeout 30m ./...
