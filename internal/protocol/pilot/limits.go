package pilot

import (
	"fmt"
	"math"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

// shortestBatch leaves room for a pilot that can tell anything.
const shortestBatch = 1024

// checkGiven refuses a given SNR at which no frame could decode, unless the pilot shows it wrong.
func (s *Survey) checkGiven(givenDB *float64) error {
	lowest := s.lowestSNR()
	if givenDB == nil || awgn.FromDB(*givenDB) >= lowest || s.correlation()-2.5*s.search.Noise() > awgn.Correlation(lowest) {
		return nil
	}
	return fault.New(fault.NoCorrelation, "the given SNR of %g dB is %s", *givenDB, s.belowLowest())
}

// CheckShortest refuses a batch that is too short at any SNR. givenDB may be nil.
func CheckShortest(s *params.Setup, samples int, givenDB *float64) error {
	const highSNR = 100
	if int64(samples) >= max(shortestBatch, plan.FewestSamples(s, highSNR)) {
		return nil
	}
	if givenDB != nil {
		return tooShort(s, samples, awgn.FromDB(*givenDB))
	}
	advice := ""
	if s.Grows {
		advice = fmt.Sprintf(" at a high SNR, and %d at −15 dB", neededSamples(s, awgn.FromDB(-15)))
	}
	return fault.New(fault.TooShort, "a batch of %d samples is too short for any frame: %d are recommended%s", samples, neededSamples(s, highSNR), advice)
}

// fitLength refuses a batch that is too short for a frame, and gives one that may be long enough
// the benefit of the doubt.
func (s *Survey) fitLength(e plan.Estimate) (plan.Estimate, error) {
	for _, deviations := range []float64{0, 1, 2} {
		snr := e.SNR * math.Exp(deviations*e.Error)
		if !s.wholeBatch() || int64(len(s.samples)-s.Samples()) >= plan.FewestSamples(s.options.Setup, snr) {
			e.SNR = snr
			return e, nil
		}
	}
	return e, tooShort(s.options.Setup, len(s.samples), e.SNR*math.Exp(-e.Error))
}

// tooShort takes the low end of what the SNR may be, in whole decibels, so that an SNR has one recommendation.
func tooShort(s *params.Setup, samples int, snr float64) error {
	dB := int(math.Round(awgn.ToDB(snr)))
	return fault.New(fault.TooShort, "a batch of %d samples is too short for any frame at its SNR, which may be as low as %d dB: %d are recommended, though fewer may do",
		samples, dB, max(neededSamples(s, awgn.FromDB(float64(dB))), int64(samples)+1))
}

// neededSamples allows for the pilot, and for the error of its estimate.
func neededSamples(s *params.Setup, snr float64) int64 {
	const round, lowestEstimate = 100, 0.6
	frame := plan.FewestSamples(s, lowestEstimate*snr)
	pilot := max(firstRoundSamples, 2*math.Sqrt(float64(frame))/awgn.Correlation(snr), searchDeviations*searchDeviations/snr)
	return max(frame+int64(pilot), shortestBatch)/round*round + round
}

func (s *Survey) belowLowest() string {
	setup, lowest := s.options.Setup, awgn.ToDB(s.lowestSNR())
	if setup.Grows {
		return fmt.Sprintf("below the %.1f dB that the code reaches down to", lowest)
	}
	return fmt.Sprintf("below the %.1f dB that a code of rate %.4g needs", lowest, params.Rate(setup.Code, setup.Rows))
}
