package faults

import (
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

var stopSignal, continueSignal os.Signal = unix.SIGSTOP, unix.SIGCONT

// mountDisk puts a small file system on a directory until the test ends.
func mountDisk(t *testing.T, dir string) error {
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=8m"); err != nil {
		return err
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return nil
}

// fillDisk grows a file until its disk has no page left.
func fillDisk(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	for zeros := make([]byte, 1<<20); err == nil; {
		_, err = f.Write(zeros)
	}
	if errors.Is(err, unix.ENOSPC) {
		err = nil
	}
	return errors.Join(err, f.Close())
}
