# shellcheck shell=bash
# Real daemons on free loopback ports, from the configuration files that deploy/systemd ships.
source .ci/lib.sh

debian jq
build_crossrot
crossrot certs --out "$work/tls" >/dev/null

# address prints where a daemon serves: address alice listen|link|metrics
address() {
	grep -m1 '"started"' "$work/$1.log" | jq -er ".$2"
}

start_daemon() {
	local role=$1
	background "$role" crossrot "$@" --config "$root/deploy/systemd/$role.yaml" \
		--tls "$work/tls/$role" --listen 127.0.0.1:0 --metrics 127.0.0.1:0 --grace 1s
	wait_until address "$role" listen
}

# start_sides starts Alice, with any flags given, and Bob.
start_sides() {
	local role
	start_daemon alice --state-dir "$work/state/alice" --link 127.0.0.1:0 "$@"
	start_daemon bob --state-dir "$work/state/bob" --link "$(address alice link)"
	for role in alice bob; do
		wait_until crossrot status --metrics "$(address "$role" metrics)"
	done
}
