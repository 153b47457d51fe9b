package state

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestADirectoryThatTakesNoBatchIsAProblemBeforeOneFails(t *testing.T) {
	now := time.Now()
	s := open(t, Options{Dir: t.TempDir(), Role: "bob", Now: func() time.Time { return now }})
	must(t, s.Problem())
	// Permissions do not stop root, so a file takes the directory's place.
	batches := s.path(batchesDir)
	must(t, os.Remove(batches))
	must(t, os.WriteFile(batches, nil, fileMode))
	if now = now.Add(trialInterval); s.Problem() == nil {
		t.Error("the store has no problem")
	}
	must(t, os.Remove(batches))
	must(t, os.Mkdir(batches, dirMode))
	must(t, s.Problem())
}

func TestATrialThatACrashLeftIsRemoved(t *testing.T) {
	s := open(t, Options{Dir: t.TempDir(), Role: "bob"})
	left := filepath.Join(s.path(batchesDir), trialDir)
	must(t, os.Mkdir(left, dirMode))
	must(t, os.WriteFile(filepath.Join(left, headFile), []byte{0}, fileMode))
	s = reopen(t, s)
	must(t, s.Problem())
	if entries, err := os.ReadDir(s.path(batchesDir)); err != nil || len(entries) > 0 {
		t.Errorf("%v are left: %v", entries, err)
	}
}
