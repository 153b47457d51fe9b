// Package params turns the parameters that both sides must share into a rotation and codes.
package params

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// The names of the built-in codes. Any other name is a file's path.
const (
	FamilyCode = "family"
	METCode    = "met"
)

// MaxFrameBits bounds a frame, so that its syndrome or key fills at most half a gRPC message.
const MaxFrameBits = 1 << 24

// Parameters are a user's choices. Zero values stand for the defaults.
type Parameters struct {
	// Preset chooses how frames grow, and the family's lifting and sealed's dimension if they are 0.
	Preset string

	Scheme    string
	Dim       int
	RowsFirst bool
	Code      string
	Lift      int
	// Rate fixes the code's rate. Without it the family grows, and any other code is used whole.
	Rate float64

	// These need not match between the sides.
	// AllowKeyDisclosure lets a batch run although its link gives the key away.
	AllowKeyDisclosure bool
	Schedule           string
	Kernel             string
	MaxIterations      int
}

// Setup is what every frame of a run is built from. It is immutable.
type Setup struct {
	Rotation *rotation.Rotation
	Decoder  reconcile.DecoderOptions
	// Kernel is the decoder that will run.
	Kernel string
	// AllowKeyDisclosure is that of the parameters.
	AllowKeyDisclosure bool

	Preset   string
	CodeName string
	// Code is at the usual lifting size; the end of a batch may take another.
	Code *ldpc.Code
	// Grows says that frames choose their rate and grow. Otherwise each has Rows extension rows.
	Grows  bool
	Growth Growth
	Rows   int
	// Long is zero if the user has fixed the lifting.
	Long LongFrames

	// FreeDim says that the user left the dimension open, so that a batch may choose it.
	FreeDim bool
	// DimLoss is the share of the capacity that it may give for a lower one, which is cheaper.
	DimLoss float64

	// otherDims keeps the setups that WithDim has made, and with them their rotations' memory.
	otherDims *sync.Map
	table     *ldpc.Table // nil for a code of one size
}

// CodeReader reads a file, and returns its table or else its code of one size.
type CodeReader func(path string) (*ldpc.Table, *ldpc.Code, error)

// New checks parameters that name a built-in code.
func New(p Parameters) (*Setup, error) {
	return Load(p, func(string) (*ldpc.Table, *ldpc.Code, error) { return nil, nil, errors.ErrUnsupported })
}

// Load checks parameters whose code may be a file.
func Load(p Parameters, read CodeReader) (*Setup, error) {
	preset, err := presetNamed(p.Preset)
	if err != nil {
		return nil, err
	}
	s := &Setup{Preset: cmp.Or(p.Preset, DefaultPreset), CodeName: cmp.Or(p.Code, FamilyCode), Growth: preset.growth, otherDims: new(sync.Map),
		DimLoss: preset.dimLoss, AllowKeyDisclosure: p.AllowKeyDisclosure}
	if s.Grows = s.CodeName == FamilyCode && p.Rate == 0; s.Grows && p.Lift == 0 {
		s.Long = preset.long
	}
	if s.CodeName == FamilyCode {
		p.Lift = cmp.Or(p.Lift, preset.lift)
	}
	if p.Scheme == "" || p.Scheme == string(rotation.Sealed) {
		s.FreeDim, p.Dim = p.Dim == 0, cmp.Or(p.Dim, preset.dim)
	}
	if err := s.loadCode(p, read); err != nil {
		return nil, err
	}
	if err := s.chooseRows(p.Rate); err != nil {
		return nil, err
	}
	if bits := s.Code.KeyBits() + s.Rows*s.Code.Lift(); bits > MaxFrameBits {
		return nil, fmt.Errorf("a frame of this code has %d bits; the limit is %d", bits, MaxFrameBits)
	}
	if p.MaxIterations < 0 {
		return nil, fmt.Errorf("--max-iter %d is negative", p.MaxIterations)
	}
	s.Decoder = reconcile.DecoderOptions{
		Options:       ldpc.Options{Schedule: ldpc.Schedule(p.Schedule), Kernel: p.Kernel},
		MaxIterations: p.MaxIterations,
		StallGain:     preset.stallGain,
	}
	if s.Kernel, err = s.Code.Kernel(s.Decoder.Options); err != nil {
		return nil, err
	}
	config := rotation.Config{Scheme: rotation.Scheme(p.Scheme), Dim: p.Dim, RowsFirst: p.RowsFirst, Kernel: p.Kernel}
	if p.Kernel == "float64" { // the reference decoder has no rotation of its own
		config.Kernel = ""
	}
	if s.Rotation, err = rotation.New(config); err != nil {
		return nil, err
	}
	return s, nil
}

// LowerDims are those that a batch may take in place of the setup's, from the highest down. Each
// divides the one before, so that all their blocks lie on one grid.
func (s *Setup) LowerDims() (dims []int) {
	const step = 8 // of sealed's dimensions
	for dim := s.Rotation.Config().Dim; s.FreeDim && s.Grows && dim%(2*step) == 0; dim /= 2 {
		dims = append(dims, dim/2)
	}
	return dims
}

// WithDim returns the setup at another dimension, or at its own for 0.
func (s *Setup) WithDim(dim int) (*Setup, error) {
	config := s.Rotation.Config()
	if dim == 0 || dim == config.Dim {
		return s, nil
	}
	if known, found := s.otherDims.Load(dim); found {
		return known.(*Setup), nil
	}
	other, err := *s, error(nil)
	config.Dim = dim
	if other.Rotation, err = rotation.New(config); err != nil {
		return nil, fault.Violation("%v", err)
	}
	s.otherDims.Store(dim, &other)
	return &other, nil
}

// CheckSecrecy refuses a setup that would publish the key by accident. Only simulations skip it.
func (s *Setup) CheckSecrecy() error {
	if s.Rotation.Config().Scheme.DisclosesKey() && !s.AllowKeyDisclosure {
		return fault.New(fault.KeyDisclosure, "scheme cross gives the key away to anyone who sees the link, so it runs only when both sides allow that (--allow-key-disclosure)")
	}
	return nil
}

func (s *Setup) loadCode(p Parameters, read CodeReader) (err error) {
	lift := cmp.Or(p.Lift, ldpc.DefaultLift)
	switch builtIn := map[string]func() *ldpc.Table{FamilyCode: ldpc.Family, METCode: ldpc.MET}[s.CodeName]; {
	case builtIn == nil:
		if s.table, s.Code, err = read(s.CodeName); err != nil {
			return fmt.Errorf("--code takes %s, %s or a matrix file: %w", FamilyCode, METCode, err)
		}
	case !standardLift(lift):
		return fmt.Errorf("--lift %d: the built-in codes take a multiple of %d from %d to %d", lift, ldpc.LiftStep, ldpc.MinLift, ldpc.MaxLift)
	default:
		s.table = builtIn()
	}
	if s.table != nil {
		s.Code, err = s.table.Lift(lift)
	} else if p.Lift != 0 && p.Lift != s.Code.Lift() {
		err = fmt.Errorf("--lift %d: the code in %q has a fixed size; leave the flag out", lift, s.CodeName)
	}
	return err
}

func (s *Setup) chooseRows(rate float64) error {
	s.Rows = s.Code.ExtensionRows()
	if rate == 0 {
		return nil
	}
	if s.Rows == 0 {
		return errors.New("--rate needs a code with extension rows; this one has a single rate")
	}
	rows := math.Round((float64(InformationBits(s.Code))/rate - float64(s.Code.CoreSamples())) / float64(s.Code.Lift()))
	if fewest := s.FewestRows(); !(rate > 0 && rows >= float64(fewest) && rows <= float64(s.Rows)) {
		return fmt.Errorf("--rate %v: this code has rates from %.4g to %.4g", rate, Rate(s.Code, s.Rows), Rate(s.Code, fewest))
	}
	s.Rows = int(rows)
	return nil
}

// FewestRows is the shortest prefix of the extension rows that is a usable code.
func (s *Setup) FewestRows() int {
	if s.CodeName == FamilyCode {
		return 7 // rate 0.8; with fewer, the punctured columns do not start to decode
	}
	return 0
}

// Resizable reports whether the end of a batch may take another lifting size.
func (s *Setup) Resizable() bool { return s.table != nil }

// CodeAt returns the code at a lifting size that a planner or the peer chose.
func (s *Setup) CodeAt(lift int) (*ldpc.Code, error) {
	if lift == s.Code.Lift() {
		return s.Code, nil
	}
	if !s.Resizable() || !standardLift(lift) || !s.Grows && lift > s.Code.Lift() {
		return nil, fmt.Errorf("the code cannot be lifted at size %d", lift)
	}
	return s.table.Lift(lift)
}

// DecoderAt returns the options for a frame of a lifting size.
func (s *Setup) DecoderAt(lift int) reconcile.DecoderOptions {
	options := s.Decoder
	if lift > s.Code.Lift() && lift <= s.Long.Lift && lift%LongLiftStep == 0 {
		options.StallGain = s.Long.StallGain
	}
	return options
}

// Digest identifies the code, whatever file or name it came from.
func (s *Setup) Digest() [32]byte {
	if s.table != nil {
		return s.table.Digest()
	}
	return s.Code.Digest()
}

// InformationBits is k, the key bits that the core syndrome leaves open.
func InformationBits(code *ldpc.Code) int { return code.KeyBits() - code.CoreRank() }

// Samples is n, the length of a frame with so many extension rows.
func Samples(code *ldpc.Code, rows int) int { return code.CoreSamples() + rows*code.Lift() }

// Rate is k/n.
func Rate(code *ldpc.Code, rows int) float64 {
	return float64(InformationBits(code)) / float64(Samples(code, rows))
}

func standardLift(lift int) bool {
	return lift >= ldpc.MinLift && lift <= ldpc.MaxLift && lift%ldpc.LiftStep == 0
}
