# Any image with Go and a shell will do.
ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /out/crossrot ./cmd/crossrot
# A new volume takes its owner and mode from the directory that it is mounted on.
RUN mkdir -p /mounts/tls && cd /mounts && \
    mkdir -m 700 state tls/ca tls/alice tls/bob tls/alice-client tls/bob-client tls/decoder

FROM scratch
COPY --from=build --chown=65532:65532 /mounts /
COPY --from=build /out/crossrot /src/LICENSE /
USER 65532:65532
# The link; Alice's clients, Bob's clients and a decoder; the metrics of those three.
EXPOSE 7400 7401 7402 7403 9401 9402 9403
ENTRYPOINT ["/crossrot"]
CMD ["--help"]
