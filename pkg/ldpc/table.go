package ldpc

import (
	"crypto/sha256"
	_ "embed"
	"slices"
	"strings"
	"sync"
)

// The built-in tables are made for every multiple of LiftStep from MinLift to MaxLift.
const (
	MinLift     = 128
	MaxLift     = 4096
	LiftStep    = 32
	DefaultLift = 1024
)

// cachedLifts is enough for the size in use and the odd sizes that end recent batches.
const cachedLifts = 16

var (
	//go:embed family.table
	familyText string
	//go:embed met_r002.table
	metText string

	family, met = builtIn(familyText), builtIn(metText)
)

func builtIn(text string) func() *Table {
	return sync.OnceValue(func() *Table {
		table, err := ParseTable(strings.NewReader(text))
		if err != nil {
			panic("ldpc: a built-in table is damaged: " + err.Error())
		}
		return table
	})
}

// Family returns the rateless family, whose extension rows give every rate from 0.8 to 0.009.
func Family() *Table { return family() }

// MET returns a lifting of the multi-edge ensemble of rate 0.02 that is common in CV-QKD.
func MET() *Table { return met() }

// Table is a quasi-cyclic code whose lifting size is still open. Goroutines may share it.
type Table struct {
	graph

	mutex  sync.Mutex
	recent []*Code // the latest first
}

// Lift returns the code with blocks of the given size.
func (t *Table) Lift(size int) (*Code, error) {
	leaves := t.rows() - t.coreRows
	if err := checkSize(t.rows(), t.columns()+leaves, len(t.edges)+leaves, size); err != nil {
		return nil, err
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	var code *Code
	if i := slices.IndexFunc(t.recent, func(c *Code) bool { return c.lift == size }); i >= 0 {
		code = t.recent[i]
		t.recent = slices.Delete(t.recent, i, i+1)
	} else {
		code = t.lifted(size)
	}
	t.recent = slices.Insert(t.recent[:min(len(t.recent), cachedLifts-1)], 0, code)
	return code, nil
}

func (t *Table) lifted(size int) *Code {
	g := graph{punctured: t.punctured, coreRows: t.coreRows, edges: make([]edge, 0, len(t.edges))}
	var row []edge
	for r := range t.rows() {
		row = row[:0]
		for _, e := range t.row(r) {
			row = append(row, edge{e.column, e.shift % int32(size)})
		}
		g.addRow(row)
	}
	return newCode(g, size)
}

// Digest returns a SHA-256 hash of the table's content, whatever the layout of its text.
func (t *Table) Digest() [32]byte {
	buffer := appendNumbers([]byte("crossrot table"), t.columns(), t.coreRows, t.rows())
	for _, punctured := range t.punctured {
		buffer = append(buffer, flag(punctured))
	}
	buffer = appendNumbers(buffer, t.rowEnds...)
	for _, e := range t.edges {
		buffer = appendNumbers(buffer, e.column, e.shift)
	}
	return sha256.Sum256(buffer)
}
