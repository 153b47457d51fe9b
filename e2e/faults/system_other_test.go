//go:build !linux

package faults

import (
	"errors"
	"os"
	"testing"
)

var stopSignal, continueSignal os.Signal

func mountDisk(*testing.T, string) error { return errors.ErrUnsupported }

func fillDisk(string) error { return errors.ErrUnsupported }
