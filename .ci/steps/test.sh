# shellcheck shell=bash
# The README's test command.
source .ci/lib.sh

go test ./...
