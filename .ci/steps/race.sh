# shellcheck shell=bash
# The short tests under the race detector.
source .ci/lib.sh

go test -race -short -timeout 30m ./...
