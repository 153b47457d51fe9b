# shellcheck shell=bash
# The manifests render, fit the Kubernetes API types, and fit each other and the daemons' flags.
source .ci/lib.sh

# The manifests lie outside the test's module, where Go's test cache would not see them change.
go -C deploy/kubernetes/test test -count=1 ./...
