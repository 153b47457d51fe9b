# shellcheck shell=bash
# Linters for shell, Python and YAML.
source .ci/lib.sh

debian shellcheck flake8

status=0
files .ci/run '*.sh' | xargs shellcheck --external-sources || status=1
# Debian's packages belong to Debian's Python, which need not be the first on PATH.
files '*.py' | xargs /usr/bin/python3 -m flake8 --max-line-length 120 || status=1
exit "$status"
