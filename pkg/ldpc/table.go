package ldpc

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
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

	digestOnce sync.Once
	digest     [32]byte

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
			row = append(row, edge{Column: e.Column, Shift: e.Shift % int32(size)})
		}
		g.addRow(row)
	}
	return newCode(g, size)
}

// Digest returns a SHA-256 hash of the table's content, whatever the layout of its text.
func (t *Table) Digest() [32]byte {
	t.digestOnce.Do(func() { t.digest = t.hash() }) // every greeting has it, and a worker gets one for each frame
	return t.digest
}

func (t *Table) hash() [32]byte {
	buffer := appendNumbers([]byte("crossrot table"), t.columns(), t.coreRows, t.rows())
	for _, punctured := range t.punctured {
		buffer = append(buffer, flag(punctured))
	}
	buffer = appendNumbers(buffer, t.rowEnds...)
	for _, e := range t.edges {
		buffer = appendNumbers(buffer, e.Column, e.Shift)
	}
	return sha256.Sum256(buffer)
}

// Limits on a table's text. The family has 3546 rows and 13,000 circulants in 100 kB.
const (
	maxTableLine       = 1 << 20
	maxTableBytes      = 1 << 28
	maxTableBlocks     = 1 << 20 // rows, and columns
	maxTableCirculants = 1 << 24
)

// ParseTable reads a table: the line "core_columns punctured core_rows extension_rows", then for
// each row, core rows first, a line "degree column shift column shift …". Columns count from 0,
// and the punctured ones come first. Blank lines, and anything after a #, are skipped.
func ParseTable(r io.Reader) (*Table, error) {
	source := &io.LimitedReader{R: r, N: maxTableBytes + 1}
	lines := &numberLines{scanner: bufio.NewScanner(source), source: source}
	lines.scanner.Buffer(nil, maxTableLine)
	lines.scanner.Split(scanAnyLines)
	table, err := parseTable(lines)
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", lines.number, err)
	}
	return table, nil
}

func parseTable(lines *numberLines) (*Table, error) {
	header, err := lines.next()
	if err != nil {
		return nil, err
	}
	table, rows, err := tableFromHeader(header)
	if err != nil {
		return nil, err
	}
	for {
		numbers, err := lines.next()
		switch {
		case err != nil:
			return nil, err
		case numbers == nil && table.rows() == rows:
			return table, nil
		case numbers == nil:
			return nil, fmt.Errorf("the table ends after %d of its %d rows", table.rows(), rows)
		case table.rows() == rows:
			return nil, fmt.Errorf("the table goes on after its %d rows", rows)
		}
		if err := table.parseRow(numbers); err != nil {
			return nil, err
		}
	}
}

func tableFromHeader(header []int) (table *Table, rows int, err error) {
	if len(header) != 4 {
		return nil, 0, fmt.Errorf("a table starts with 4 numbers (core columns, punctured columns, core rows, extension rows), not %d", len(header))
	}
	columns, punctured, coreRows, extensionRows := header[0], header[1], header[2], header[3]
	switch {
	case columns > maxTableBlocks || coreRows > maxTableBlocks-extensionRows:
		return nil, 0, fmt.Errorf("the table is over the limit of %d rows or columns", maxTableBlocks)
	case columns == 0 || coreRows == 0:
		return nil, 0, errors.New("a table needs a core column and a core row")
	case punctured >= columns:
		return nil, 0, fmt.Errorf("puncturing %d of %d core columns leaves none", punctured, columns)
	}
	table = &Table{graph: graph{punctured: make([]bool, columns), coreRows: coreRows}}
	for column := range punctured {
		table.punctured[column] = true
	}
	return table, coreRows + extensionRows, nil
}

func (t *Table) parseRow(numbers []int) error {
	degree, pairs := numbers[0], numbers[1:]
	switch {
	case degree == 0:
		return errors.New("the row is empty")
	case len(pairs)%2 != 0 || len(pairs)/2 != degree:
		return fmt.Errorf("the row has degree %d, but %d numbers follow: each circulant takes a column and a shift", degree, len(pairs))
	case len(t.edges)+degree > maxTableCirculants:
		return fmt.Errorf("the table is over the limit of %d circulants", maxTableCirculants)
	}
	row := make([]edge, degree)
	for i := range row {
		if pairs[2*i] >= t.columns() {
			return fmt.Errorf("column %d is not among the %d core columns, which count from 0", pairs[2*i], t.columns())
		}
		row[i] = edge{Column: int32(pairs[2*i]), Shift: int32(pairs[2*i+1])}
	}
	if t.addRow(row); len(t.row(t.rows()-1)) != degree {
		return errors.New("the row has the same column and shift twice")
	}
	return nil
}

// numberLines reads lines of whole numbers.
type numberLines struct {
	scanner *bufio.Scanner
	source  *io.LimitedReader
	number  int // of the line last read, or of the one missing at the end
}

// scanAnyLines is [bufio.ScanLines] for which a lone CR ends a line too.
func scanAnyLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// next returns the next line that holds anything, or nil at the end.
func (l *numberLines) next() ([]int, error) {
	for l.number++; l.scanner.Scan() && l.scanner.Err() == nil && l.source.N > 0; l.number++ {
		text, _, _ := strings.Cut(l.scanner.Text(), "#")
		if l.number == 1 {
			text = strings.TrimPrefix(text, "\ufeff")
		}
		var numbers []int
		for field := range strings.FieldsSeq(text) {
			n, err := strconv.ParseUint(field, 10, 31)
			if err != nil {
				return nil, fmt.Errorf("%.20q is not a whole number from 0 to 2147483647", field)
			}
			numbers = append(numbers, int(n))
		}
		if numbers != nil {
			return numbers, nil
		}
	}
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("the line is over the limit of %d bytes", maxTableLine)
	case l.source.N == 0:
		return nil, fmt.Errorf("the table is over the limit of %d bytes", maxTableBytes)
	default:
		return nil, err
	}
}
