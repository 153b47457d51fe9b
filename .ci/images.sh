# shellcheck shell=bash
# Stand-ins for the base images, made from this machine's files, so that no image has to be pulled.
source .ci/lib.sh

# The name of this run's Compose project, and the label of the images that it makes.
project=crossrot-ci-$$

# import_image NAME DIRECTORY [INSTRUCTION...]
import_image() {
	local changes=(--change "LABEL $project=") instruction
	for instruction in "${@:3}"; do
		changes+=(--change "$instruction")
	done
	tar --create --directory "$2" . | docker import "${changes[@]}" - "$1" >/dev/null
	rm -rf "$2"
}

# add_program copies a program into a directory's /bin, with the libraries that it loads.
add_program() {
	install -D -t "$1/bin" "$2"
	ldd "$2" | grep -o '/[^ ]*' | xargs cp --parents --dereference --target-directory "$1"
}

# import_go_image makes an image with Go, a shell and the modules that go.mod requires.
import_go_image() {
	local tree=$work/go-image
	add_program "$tree" /bin/sh
	add_program "$tree" /bin/mkdir
	mkdir -p "$tree"/{tmp,goroot,go/pkg/mod/cache}
	tar --create --dereference --directory "$(go env GOROOT)" --exclude testdata --exclude '*_test.go' --exclude src/cmd \
		VERSION go.env bin/go pkg src | tar --extract --directory "$tree/goroot"
	go mod download
	GOPROXY=file://$(go env GOMODCACHE)/cache/download GOMODCACHE=$work/modules go mod download -modcacherw
	mv "$work/modules/cache/download" "$tree/go/pkg/mod/cache"
	import_image "$1" "$tree" 'ENV PATH=/goroot/bin:/bin HOME=/tmp GOPATH=/go GOPROXY=off'
}

import_prometheus_image() {
	debian_prometheus
	add_program "$work/prometheus-image" "$root/bin/prometheus"
	import_image "$1" "$work/prometheus-image" 'ENTRYPOINT ["/bin/prometheus"]'
}
