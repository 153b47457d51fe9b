version: v2
plugins:
  - local: [go, -C, tools/proto, tool, protoc-gen-go]
    out: .
    opt: module=github.com/crossrot/crossrot
  - local: [go, -C, tools/proto, tool, protoc-gen-go-grpc]
    out: .
    opt: module=github.com/crossrot/crossrot
