# shellcheck shell=bash
# The commands of docs/clients.md, against real daemons; then the Python client against crossrot submit.
source .ci/daemons.sh

debian python3-grpcio python3-protobuf python3-numpy protobuf-compiler protobuf-compiler-grpc
go_tool grpcurl github.com/fullstorydev/grpcurl/cmd/grpcurl
PATH=$root/bin:/usr/bin:$PATH # Debian's Python has the packages

start_sides --max-wait 2m
ALICE=$(address alice listen) BOB=$(address bob listen)
export ALICE BOB

mkdir -p "$work/examples/python"
cp -r proto "$work"
cd "$work/examples/python"
cp "$root/examples/python/submit.py" .
ln -s ../../tls .
awk '/^```/ { inside = $0 == "```sh"; next } inside' "$root/docs/clients.md" >manual.sh
timeout 10m bash -euo pipefail manual.sh | tee "$work/manual.log" | grep -E 'key bits,|"keyBits"'

[[ -s alice.key ]] || fail "the Python client wrote no key"
grep -q '"SERVING"' "$work/manual.log" || fail "the health check does not say SERVING"
keys() { jq -r '.frame.key // empty' "$1"; }
[[ -n $(keys bob.json) && $(keys fetched.json) == "$(keys bob.json)" ]] || fail "Fetch at Alice does not give Bob's key"
for side in "alice $ALICE" "bob $BOB"; do
	crossrot status --json --tls "tls/${side% *}-client" --to "${side#* }" | jq -e '.batches == []' >/dev/null ||
		fail "a batch was not released at $side"
done

# Two Python clients would agree on a wrong packing, and on a wrong order within complex symbols.
crossrot generate --samples 4000000 --out third >/dev/null
python3 -c 'import numpy
x = numpy.load("third/alice.npy").astype(float)
numpy.save("third/symbols.npy", x[0::2] + 1j * x[1::2])'
background submit crossrot submit third/bob.npy --to "$BOB" --tls tls/bob-client --batch third --out go.key
python3 submit.py third/symbols.npy --to "$ALICE" --tls tls/alice-client --batch third --out python.key
wait $!
cmp go.key python.key
echo "the keys match"
