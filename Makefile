.PHONY: build test lint generate tidy ci clean

build:
	CGO_ENABLED=0 go build -trimpath -o bin/ ./cmd/crossrot

test:
	go test ./...

lint:
	.ci/run vet lint scripts

generate:
	go -C tools/proto build -o ../../bin/ github.com/bufbuild/buf/cmd/buf
	bin/buf generate
	go generate ./...

tidy:
	git ls-files go.mod '*/go.mod' | xargs dirname | xargs -I{} go -C {} mod tidy

# Every check, or some: make ci STEPS="race purego"
ci:
	.ci/run $(STEPS)

clean:
	rm -rf bin
