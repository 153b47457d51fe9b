// Package api is the gRPC code generated from proto/crossrot/v1. Most programs want package client.
package api
