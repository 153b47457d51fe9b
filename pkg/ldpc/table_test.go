package ldpc

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
)

const smallTable = "3 1 1 2\n3 0 1 1 2 2 9\n2 0 3 2 1\n1 1 0\n"

func parse(text string) (*Table, error) { return ParseTable(strings.NewReader(text)) }

func TestTableDigestIgnoresLayoutOnly(t *testing.T) {
	want := must(parse(smallTable)).Digest()
	for _, text := range []string{
		"\ufeff# title\r\n3 1 1 2\r\n\r\n3\t2 9 0 1  1 2 # core\r\n2 0 3 2 1\r\n1 1 0",
		strings.ReplaceAll(smallTable, "\n", "\r"),
	} {
		if table, err := parse(text); err != nil || table.Digest() != want {
			t.Errorf("%q is another table; error %v", text, err)
		}
	}
	for _, change := range [][2]string{{"3 1 1 2", "3 0 1 2"}, {"3 1 1 2", "3 1 2 1"}, {"3 1 1 2", "4 1 1 2"}, {"2 9", "2 8"}} {
		if must(parse(strings.Replace(smallTable, change[0], change[1], 1))).Digest() == want {
			t.Errorf("%q leaves the digest as it was", change)
		}
	}
}

func TestTableErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "line 1: a table starts with 4 numbers",
		"\n3 1 1\n":                   "line 2: a table starts with 4 numbers",
		"3 3 1 0\n":                   "line 1: puncturing 3 of 3",
		"3 1 0 1\n":                   "line 1: a table needs",
		"3 1 1 2000000000\n":          "line 1: the table is over the limit",
		"3 1 1 1\n1 0 0\n":            "line 3: the table ends after 1 of its 2 rows",
		"3 1 1 0\n1 0 0\n1 0 0\n":     "line 3: the table goes on",
		"3 1 1 0\n0\n":                "line 2: the row is empty",
		"3 1 1 0\n2 0 0 1\n":          "line 2: the row has degree 2, but 3 numbers",
		"3 1 1 0\n1 3 0\n":            "line 2: column 3 is not among",
		"3 1 1 0\n1 0 -1\n":           `line 2: "-1" is not a whole number`,
		"3 1 1 0\r\n1 0 4294967296\n": `line 2: "4294967296" is not`,
		"3 1 1 0\n2 1 5 1 5\n":        "line 2: the row has the same column and shift twice",
		strings.Repeat(" ", 1<<20+1):  "line 1: the line is over the limit",
	} {
		_, err := parse(text)
		wantError(t, err, want)
	}
}

func TestAFailedReadIsNotATable(t *testing.T) {
	broken := errors.New("the disk is gone")
	_, err := ParseTable(io.MultiReader(strings.NewReader(strings.TrimSpace(smallTable)), iotest.ErrReader(broken)))
	if !errors.Is(err, broken) {
		t.Errorf("got error %v", err)
	}
}

func TestLiftKeepsRecentCodesOnly(t *testing.T) {
	table := must(parse(smallTable))
	inUse, once := must(table.Lift(1000)), must(table.Lift(1001))
	for size := 1; size < 3*cachedLifts; size++ {
		if must(table.Lift(size)).Lift() != size || must(table.Lift(1000)) != inUse {
			t.Fatalf("at size %d the cache lost the code in use", size)
		}
	}
	if must(table.Lift(1001)) == once || len(table.recent) != cachedLifts {
		t.Errorf("the cache holds %d codes", len(table.recent))
	}
}

var namesALine = regexp.MustCompile(`^line [1-9]\d*: `)

// Whatever parses must lift, and then accept a word that it is told outright.
func FuzzParseTable(f *testing.F) {
	f.Add(smallTable, uint8(33))
	f.Add("2 0 2 1 # comment\r\n4 0 1 0 8 1 0 1 3\r\n1 1 2\r\n3 0 0 0 7 1 1", uint8(6))
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		table, err := parse(text)
		if err != nil {
			if !namesALine.MatchString(err.Error()) {
				t.Errorf("no line in %q", err)
			}
			return
		}
		if table.columns() > 100 {
			return
		}
		code := must(table.Lift(1 + int(size)%70))
		if code.CoreRank() > min(code.CoreChecks(), code.KeyBits()) {
			t.Errorf("sizes %v", sizes(code))
		}
		frame := newFrame(t, code, code.ExtensionRows(), 1000, 1)
		d := frame.start(t, Options{}, code.ExtensionRows())
		defer d.Release()
		for position := range code.KeyBits() - code.CoreSamples() {
			check(t, d.Pin(position, frame.key[position/8]>>(position%8)&1))
		}
		if _, found := frame.search(d, 1); !found {
			t.Error("not decoded")
		}
	})
}
