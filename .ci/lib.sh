# shellcheck shell=bash
# What the steps share. They run from the root of the checkout.
set -euo pipefail
shopt -s inherit_errexit

root=$PWD
PATH=$root/bin:$PATH

fail() {
	echo "error: $*" >&2
	exit 1
}

skip() {
	echo "skipped: $*"
	exit 77
}

# files lists the files of the project that match the patterns, committed or not.
files() {
	git ls-files --cached --others --exclude-standard -- "$@"
}

# in_modules runs a command in each Go module that has code, or with --all in those that only pin tools too.
in_modules() {
	local all=false status=0 module
	if [[ $1 == --all ]]; then
		all=true
		shift
	fi
	for module in $(files go.mod '*/go.mod' | xargs dirname); do
		if $all || [[ -n $(files "$module/*.go") ]]; then
			echo "--- $module"
			(cd "$module" && "$@") || status=1
		fi
	done
	return "$status"
}

# go_tool builds into bin/ the version of a command that tools/$1/go.mod pins.
go_tool() {
	go -C "tools/$1" build -o "$root/bin/" "$2"
}

apt_get() {
	local sudo=()
	((EUID == 0)) || sudo=(sudo)
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 "$@"
}

# debian installs those of the packages that are missing.
debian() {
	local missing=() package
	for package; do
		[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	echo "installing ${missing[*]}"
	apt_get update
	apt_get install -y --no-install-recommends "${missing[@]}" >/dev/null
}
