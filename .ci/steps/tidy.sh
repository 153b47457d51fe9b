# shellcheck shell=bash
# Every go.mod and go.sum lists what is used and no more.
source .ci/lib.sh

in_modules --all go mod tidy -diff
