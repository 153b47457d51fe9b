//go:build !(linux || darwin || freebsd)

package state

import (
	"errors"
	"os"
)

var errSystem = errors.New("state directories need Linux, macOS or FreeBSD")

func lockExclusively(*os.File) error { return errSystem }

func diskSpace(string) (free, total int64, err error) { return 0, 0, errSystem }
