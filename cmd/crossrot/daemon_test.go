package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/crossrot/crossrot/internal/transport/rpc"
)

func TestTheLogKeepsEveryLine(t *testing.T) {
	var out strings.Builder
	log, err := newLogger(&out, "info", "json")
	if err != nil {
		t.Fatal(err)
	}
	for range 1000 {
		log.Info("erased")
	}
	if lines := strings.Count(out.String(), "\n"); lines != 1000 {
		t.Errorf("%d lines were written", lines)
	}
}

func TestAPortThatIsNotForMetricsIsNamed(t *testing.T) {
	listener, err := rpc.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, web := grpc.NewServer(), httptest.NewServer(http.NotFoundHandler())
	defer server.Stop()
	defer web.Close()
	go func() { _ = server.Serve(listener) }()
	for _, address := range []string{listener.Addr().String(), web.Listener.Addr().String()} {
		if _, err := probe(t.Context(), address); err == nil || !strings.Contains(err.Error(), "is not a daemon's --metrics port") {
			t.Errorf("got %v", err)
		}
	}
}
