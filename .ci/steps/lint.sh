# shellcheck shell=bash
# golangci-lint on every module, tests included.
source .ci/lib.sh

go_tool lint github.com/golangci/golangci-lint/v2/cmd/golangci-lint
in_modules golangci-lint run --allow-parallel-runners --config "$root/.golangci.yml" ./...
