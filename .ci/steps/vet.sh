# shellcheck shell=bash
# go vet, which also checks the assembly against its declarations.
source .ci/lib.sh

in_modules go vet ./...
