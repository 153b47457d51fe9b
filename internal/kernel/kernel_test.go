package kernel

import (
	"strings"
	"testing"
)

func TestResolve(t *testing.T) {
	for _, requested := range []Kernel{"", Auto} {
		if got, err := Resolve(requested); err != nil || got != Available()[0] {
			t.Errorf("Resolve(%q) = %q, %v; want the fastest of %v", requested, got, err, Available())
		}
	}
	if got, err := Resolve(Generic); err != nil || got != Generic {
		t.Errorf("Resolve(generic) = %q, %v", got, err)
	}
	if _, err := Resolve("neon"); err == nil || !strings.Contains(err.Error(), `"neon"`) {
		t.Errorf("Resolve(neon) = %v; want an error that names it", err)
	}
}
