package rpc

import (
	"fmt"
	"regexp"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

var (
	// gRPC quotes the cause of a failed connection within layers of its own.
	connectionError = regexp.MustCompile(`^(?:[a-z ]+: )*connection error: desc = "(?:transport: )?(.*)"$`)
	dialError       = regexp.MustCompile(`^Error while dialing:? (?:dial \w+:? )?(.*)`)
	brokenOff       = regexp.MustCompile(`^(error reading from server|closing transport due to|transport is closing|the connection is draining|` +
		`stream terminated by RST_STREAM|unexpected EOF$|EOF$|(read|write) (tcp|unix) )`)
	timedOut = regexp.MustCompile(`^(context deadline exceeded|received context error|latest balancer error|stream terminated by RST_STREAM)`)
	tooLarge = regexp.MustCompile(`^grpc: received message larger than max \((\d+) vs\. \d+\)`)
)

// NoAnswer is what a call's own deadline means to people.
const NoAnswer = "the daemon did not answer in time"

// wrongPort has the words for a call to a port that does not serve it.
var wrongPort = map[string]string{
	"unknown service crossrot.v1.ReconcilerService": "this is not the port for clients, which is Alice's or Bob's --listen",
	"unknown service crossrot.v1.LinkService":       "this is not the link's port, which is Alice's --link",
	"unknown service crossrot.v1.DecoderService":    "this is not a worker's port, which is the --listen of 'crossrot decoder'",
}

// words puts what gRPC itself says of a connection into a sentence for people. Other texts stay.
func words(s *status.Status) string {
	text := s.Message()
	if match := tooLarge.FindStringSubmatch(text); match != nil {
		return fmt.Sprintf("a message of %s bytes is over the limit of 4 MiB of samples", match[1])
	}
	if sentence := wrongPort[text]; sentence != "" && s.Code() == codes.Unimplemented {
		return sentence
	}
	if s.Code() == codes.DeadlineExceeded && timedOut.MatchString(text) {
		return NoAnswer
	}
	if s.Code() != codes.Unavailable && s.Code() != codes.Internal {
		return text
	}
	match := connectionError.FindStringSubmatch(text)
	if match != nil {
		text = strings.ReplaceAll(match[1], `\"`, `"`)
	}
	handshake, inHandshake := strings.CutPrefix(text, "authentication handshake failed: ")
	switch dial := dialError.FindStringSubmatch(text); {
	case dial != nil:
		return "cannot connect to the daemon: " + strings.Replace(dial[1], "connect: ", "", 1)
	case strings.Contains(text, "remote error: tls: "):
		_, alert, _ := strings.Cut(text, "remote error: tls: ")
		return "the daemon refused this side's certificate (" + alert + "); its log says why"
	case strings.Contains(handshake, "does not look like a TLS handshake"):
		return "the daemon does not use TLS at this address"
	case inHandshake:
		return "the TLS handshake with the daemon failed: " + handshake
	case strings.HasPrefix(text, "error reading server preface"):
		return "the daemon hung up at once: it may need --tls or another certificate, or this is not its port"
	case strings.HasPrefix(text, "keepalive ping failed"):
		return "the daemon has stopped answering, or the network is down"
	case brokenOff.MatchString(text):
		return "the daemon went away, or the connection to it broke"
	}
	return text
}
