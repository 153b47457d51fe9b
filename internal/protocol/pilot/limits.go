package pilot

import (
	"fmt"
	"math"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

// shortestBatch leaves room for a pilot that can tell anything.
const shortestBatch = 1024

// stepDB lies between the SNRs for which a length is recommended.
const stepDB = 5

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
		return TooShort(s, int64(samples), awgn.FromDB(*givenDB))
	}
	advice := ""
	if s.Grows {
		advice = fmt.Sprintf(" at a high SNR, and %d at −15 dB", neededSamples(s, awgn.FromDB(-15)))
	}
	return fault.New(fault.TooShort, "a batch of %d samples is too short for any frame: %d are recommended%s", samples, neededSamples(s, highSNR), advice)
}

// checkLength refuses a batch that is too short for a frame, and gives one that may be long enough
// the benefit of the doubt.
func (s *Survey) checkLength(e plan.Estimate) error {
	const deviations = 2
	if !s.wholeBatch() || int64(len(s.samples)-s.Samples()) >= plan.FewestSamples(s.options.Setup, e.SNR*math.Exp(deviations*e.Error)) {
		return nil
	}
	return TooShort(s.options.Setup, int64(len(s.samples)), e.SNR)
}

// TooShort is the error of a batch that holds no frame at its SNR.
func TooShort(s *params.Setup, samples int64, snr float64) error {
	return fault.New(fault.TooShort, "a batch of %d samples is too short for any frame at its SNR of about %d dB: %s",
		samples, int(math.Round(awgn.ToDB(snr))), recommendation(s, samples, snr))
}

// recommendation goes by coarse steps, so that a link gets one figure although a short pilot is off by a decibel or two.
// The last step ends where the code does.
func recommendation(s *params.Setup, tooFew int64, snr float64) string {
	dB := int(max(stepDB*math.Round(awgn.ToDB(snr)/stepDB), math.Ceil(awgn.ToDB(plan.LowestSNR(s, true)))))
	return fmt.Sprintf("%d are recommended at %d dB, though fewer may do", max(neededSamples(s, awgn.FromDB(float64(dB))), tooFew+1), dB)
}

// neededSamples allows for the pilot or the least sounding, and for the error of the estimate.
func neededSamples(s *params.Setup, snr float64) int64 {
	const round, lowestEstimate = 100, 0.6
	frame := plan.AmpleSamples(s, lowestEstimate*snr)
	pilot := max(firstRoundSamples, 2*math.Sqrt(float64(frame))/awgn.Correlation(snr), searchDeviations*searchDeviations/snr)
	sounding := intake.ChunkFor(s.Rotation.Config().Dim)
	return max(frame+max(int64(pilot), int64(sounding)), shortestBatch)/round*round + round
}

func (s *Survey) belowLowest() string {
	setup, lowest := s.options.Setup, awgn.ToDB(s.lowestSNR())
	if setup.Grows {
		return fmt.Sprintf("below the %.1f dB that the code reaches down to", lowest)
	}
	return fmt.Sprintf("below the %.1f dB that a code of rate %.4g needs", lowest, params.Rate(setup.Code, setup.Rows))
}
