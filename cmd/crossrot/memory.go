package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/crossrot/crossrot/internal/daemon/admission"
)

// byteSize is a flag such as 1GiB.
type byteSize int64

func (s *byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	if *s == 0 {
		return ""
	}
	return fmt.Sprintf("%dMiB", *s>>20)
}

func (s *byteSize) Set(text string) error {
	number, unit := strings.TrimSuffix(text, "B"), 1.0
	for suffix, bytes := range map[string]float64{"Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40, "M": 1e6, "G": 1e9, "T": 1e12} {
		if strings.HasSuffix(number, suffix) && unit == 1 {
			number, unit = strings.TrimSuffix(number, suffix), bytes
		}
	}
	value, err := strconv.ParseFloat(number, 64)
	if value *= unit; err != nil || !(value >= 256<<20 && value <= 1<<60) {
		return errors.New("want a size of at least 256MiB, such as 2GiB")
	}
	*s = byteSize(value)
	return nil
}

// limitMemory sets Go's soft limit below the given limit or else the system's, and returns it. It is
// 0 if there is none. A lower GOMEMLIMIT stays.
func limitMemory(given byteSize) int64 {
	soft := debug.SetMemoryLimit(-1)
	if limit := cmp.Or(int64(given), admission.SystemLimit(os.DirFS("/"))); limit > 0 {
		soft = min(soft, limit/100*admission.SoftPercent)
	}
	if debug.SetMemoryLimit(soft); soft == math.MaxInt64 {
		return 0
	}
	return soft
}

// collectEarly keeps the heap of a process that runs batches near what is in use. That is mostly long
// buffers without pointers, so a collection costs less than the fresh pages that it saves. A user's GOGC stays.
var collectEarly = sync.OnceFunc(func() {
	const percent = 10
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
	go func() {
		// Between batches nothing else would empty the pools.
		for range time.Tick(5 * time.Second) {
			runtime.GC()
		}
	}()
})
