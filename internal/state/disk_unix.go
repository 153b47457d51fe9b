//go:build linux || darwin || freebsd

package state

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// lockExclusively takes a lock that ends with the file or the process.
func lockExclusively(f *os.File) error {
	err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return errors.New("it is locked by another running daemon")
	}
	return err
}

func diskSpace(dir string) (free, total int64, err error) {
	var stat unix.Statfs_t
	err = unix.Statfs(dir, &stat)
	block := int64(stat.Bsize) //nolint:unconvert // the field's type differs between systems
	return int64(stat.Bavail) * block, int64(stat.Blocks) * block, err
}
