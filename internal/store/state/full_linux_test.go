package state

import (
	"fmt"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/crossrot/crossrot/pkg/api"
)

func TestARealFullDisk(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=1m"); err != nil {
		t.Skipf("cannot mount a small file system: %v", err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	s := open(t, Options{Dir: dir, Role: "bob"})
	must(t, spend(s, "run", 1))
	b := begin(t, s, "run")
	var held []int64
	sinceWarning := 0
	for index := int64(0); ; index++ {
		if s.Room() != nil {
			sinceWarning++
		}
		if err := b.Hold(index, keyOf(index)); err != nil {
			wantError(t, err, ErrFull)
			break
		}
		held = append(held, index)
	}
	if sinceWarning < 50 {
		t.Errorf("only %d frames fitted into the reserve", sinceWarning)
	}
	_, err := s.Begin("next", nil)
	wantError(t, err, ErrFull)
	wantError(t, spend(s, "next", 2), ErrFull)

	s = reopen(t, s)
	b = find(t, s, "run")
	for _, index := range held {
		must(t, b.Settle(resultOf(index)))
	}
	must(t, b.Finish(&api.Summary{Interruption: "full"}))
	wantFrames(t, b, held...)
	must(t, s.Expire())
	must(t, b.Release())

	begin(t, s, "next")
	must(t, spend(s, "next", 2))
	wantError(t, spend(s, "next", 1), ErrSpent)
}

func TestADiskWithoutInodesIsAProblem(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=16m,nr_inodes=20"); err != nil {
		t.Skipf("cannot mount a small file system: %v", err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	s := open(t, Options{Dir: dir, Role: "bob"})
	must(t, s.Problem())
	var begun []*Batch
	for err := error(nil); err == nil; {
		var b *Batch
		if b, err = s.Begin(fmt.Sprint(len(begun)), nil); err == nil {
			begun = append(begun, b)
		}
	}
	must(t, s.Room())
	wantError(t, s.Problem(), ErrFull)
	for _, b := range begun {
		must(t, b.Finish(&api.Summary{})) // which removes a batch without frames
	}
	must(t, s.Problem())
}
