// Package report presents a batch's summary, to programs and to people.
package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/pkg/api"
)

// Report is the JSON form of a summary. Its keys never change.
type Report struct {
	Samples         int64   `json:"samples"`
	SamplesUsed     int64   `json:"samples_used"`
	PilotSamples    int64   `json:"pilot_samples"`
	VerifiedSamples int64   `json:"verified_samples"`
	Frames          int64   `json:"frames"`
	FramesFailed    int64   `json:"frames_failed"`
	KeyBits         int64   `json:"key_bits"`
	DisclosedBits   int64   `json:"disclosed_bits"`
	ChargedBits     int64   `json:"charged_bits"`
	UnpaidBits      int64   `json:"unpaid_bits"`
	SNRdB           float64 `json:"snr_db"`
	NetEfficiency   float64 `json:"net_efficiency"`
	CodeEfficiency  float64 `json:"code_efficiency"`
	// AllSamplesEfficiency also counts the samples that no frame took.
	AllSamplesEfficiency float64 `json:"net_efficiency_all_samples"`
	LinkBytes            int64   `json:"link_bytes"`
	Seconds              float64 `json:"seconds"`
	Kernel               string  `json:"kernel"`
	Dim                  int32   `json:"dim"`
	Layers               int32   `json:"layers"`
	Notes                []Note  `json:"notes"`
	// Channel is only in Alice's report.
	Channel      []Span `json:"channel,omitempty"`
	Interruption string `json:"interruption,omitempty"`
	// Unknown lists the keys whose values this side lost in a crash, or never learnt.
	Unknown []string `json:"unknown,omitempty"`
	// Secret is only in a key block's report. The counts above are then those of bits that were erased.
	*Secret
	// Key is set only for --out -, and never in a file.
	Key []byte `json:"key,omitempty"`
}

// Note is the JSON form of api.Note.
type Note struct {
	Kind    string `json:"kind"`
	Text    string `json:"text"`
	Warning bool   `json:"warning"`
	Action  string `json:"action"`
	// Position is nil if the note has no place, or if this side does not know it.
	Position *int64 `json:"position,omitempty"`
}

// Span is the JSON form of api.ChannelSpan.
type Span struct {
	Start        int64   `json:"start"`
	SNRdB        float64 `json:"snr_db"`
	PhaseDegrees float64 `json:"phase_degrees"`
	Lag          int64   `json:"lag"`
}

// New converts a summary.
func New(s *api.Summary) Report {
	r := Report{
		Samples: s.GetSamples(), SamplesUsed: s.GetSamplesUsed(), PilotSamples: s.GetPilotSamples(),
		VerifiedSamples: s.GetVerifiedSamples(), Frames: s.GetFrames(), FramesFailed: s.GetFramesFailed(),
		KeyBits: s.GetKeyBits(), DisclosedBits: s.GetDisclosedBits(), SNRdB: s.GetSnrDb(), NetEfficiency: s.GetNetEfficiency(),
		ChargedBits: s.GetChargedBits(), UnpaidBits: s.GetUnpaidBits(), CodeEfficiency: s.GetCodeEfficiency(),
		LinkBytes: s.GetLinkBytes(), Seconds: s.GetSeconds(), Kernel: s.GetKernel(), Notes: []Note{}, Interruption: s.GetInterruption(),
		Dim: s.GetDim(), Layers: max(1, s.GetLayers()), Secret: newSecret(s.GetSecret()),
	}
	if r.Unknown = slices.Clone(s.GetUnknown()); r.lacks("samples") || r.lacks("net_efficiency") {
		r.Unknown = append(r.Unknown, "net_efficiency_all_samples")
	}
	// A daemon that was killed, and so lacks the seconds, has only a stale count of the samples.
	if r.Samples > 0 && !r.lacks("seconds") {
		r.AllSamplesEfficiency = r.NetEfficiency * float64(r.SamplesUsed) / float64(r.Samples)
	}
	for _, note := range s.GetNotes() {
		r.Notes = append(r.Notes, Note{note.GetKind(), note.GetText(), note.GetWarning(), note.GetAction(), note.Position})
	}
	for _, span := range s.GetChannel() {
		r.Channel = append(r.Channel, Span{span.GetStart(), span.GetSnrDb(), span.GetPhaseDegrees(), span.GetLag()})
	}
	return r
}

func (r Report) lacks(key string) bool { return slices.Contains(r.Unknown, key) }

// NoKey says why the batch gave no key, and is nil if it gave one.
func (r Report) NoKey() error {
	switch {
	case r.Secret != nil && r.SecretBits == 0:
		return fmt.Errorf("no secret key (%s). %s", fault.Printable(r.Status), fault.Printable(r.Advice))
	case r.Secret == nil && r.KeyBits == 0:
		return fmt.Errorf("no key: all %d frames failed at about %.1f dB", r.Frames, r.SNRdB)
	}
	return nil
}

type table struct {
	w       io.Writer
	printer *message.Printer
}

func (t table) row(name, value, remark string, args ...any) {
	fmt.Fprintln(t.w, strings.TrimRight(fmt.Sprintf("%-15s %14s   %s", name, value, t.printer.Sprintf(remark, args...)), " "))
}

// Print writes the table.
func (r Report) Print(w io.Writer) {
	t := table{w, message.NewPrinter(language.English)}
	if r.Secret == nil || r.Inputs != nil {
		r.printRows(t)
	}
	if r.Secret != nil {
		r.Secret.printRows(t)
	}
	fmt.Fprintln(w)
	r.printRemarks(w, t.printer)
}

func (r Report) printRows(t table) {
	p, row := t.printer, t.row
	layers, keyBits := "each sample is in so many frames, so amplify the batch as a whole", "the same on both sides"
	if r.Secret != nil {
		layers, keyBits = "each sample is in so many frames", "reconciled, and then erased"
	}
	switch {
	case r.lacks("pilot_samples"):
		row("Samples", "unknown", "%d in frames", r.SamplesUsed)
	case r.lacks("samples"):
		row("Samples", "unknown", "%d used, %d of them in the pilot", r.SamplesUsed, r.PilotSamples)
	default:
		row("Samples", p.Sprint(r.Samples), "%d in the pilot, %d left over", r.PilotSamples, r.Samples-r.SamplesUsed)
	}
	row("SNR", fmt.Sprintf("%.2f dB", r.SNRdB), "measured, per real sample")
	if r.Layers > 1 {
		row("Layers", p.Sprint(r.Layers), "%s", layers)
	}
	row("Frames", p.Sprint(r.Frames), "%d failed", r.FramesFailed)
	row("Key bits", p.Sprint(r.KeyBits), "%s", keyBits)
	disclosed := "the most that the link said about them"
	if r.lacks("disclosed_bits") {
		disclosed = "or more: see the warning"
	}
	row("Disclosed bits", p.Sprint(r.DisclosedBits), "%s", disclosed)
	if r.ChargedBits > 0 {
		row("Charged bits", p.Sprint(r.ChargedBits), "those of them that are owed to flaws in the samples")
	}
	if r.lacks("net_efficiency") {
		row("Net efficiency", "unknown", "")
	} else {
		row("Net efficiency", fmt.Sprintf("%.4f", r.NetEfficiency), "(key − disclosed) / (samples used · ½·log2(1 + SNR))")
	}
	if r.CodeEfficiency > r.NetEfficiency && !r.lacks("code_efficiency") {
		row("Code efficiency", fmt.Sprintf("%.4f", r.CodeEfficiency), "the efficiency without what flaws or the scheme gave away")
	}
	if r.Seconds > 0 && r.SamplesUsed > 0 {
		row("Link traffic", fmt.Sprintf("%.1f MB", float64(r.LinkBytes)/1e6), "%.2f bytes a sample", float64(r.LinkBytes)/float64(r.SamplesUsed))
		row("Time", fmt.Sprintf("%.2f s", r.Seconds), "%.1f million samples a second, decoded on %s",
			float64(r.SamplesUsed)/r.Seconds/1e6, fault.Printable(r.Kernel))
	}
}

func (r Report) printRemarks(w io.Writer, p *message.Printer) {
	switch {
	case r.Interruption != "" && r.Secret != nil:
		fmt.Fprintln(w, "Warning: the key block broke off ("+fault.Printable(r.Interruption)+") after its key was confirmed. The key is good.")
	case r.Interruption != "":
		fmt.Fprintln(w, "Warning: the batch broke off ("+fault.Printable(r.Interruption)+"). Both sides have the frames above.")
	}
	if r.lacks("notes") {
		fmt.Fprintln(w, "Warning: any warnings on the samples may be missing here.")
	}
	for _, note := range r.Notes {
		label := "Note: "
		if note.Warning {
			label = "Warning: "
		}
		fmt.Fprintln(w, label+fault.Printable(note.Text))
	}
	switch {
	case r.Secret != nil:
		r.printAssumptions(w)
	case r.KeyBits == 0:
	case r.KeyBits == r.DisclosedBits:
		fmt.Fprintln(w, "Warning: every key bit counts as disclosed, so no secret can be made of this key.")
	default:
		fmt.Fprintln(w, "The key is not yet secret: privacy amplification must subtract the disclosed bits,")
		fmt.Fprintln(w, p.Sprintf("the Holevo bound for each of %d samples, and the finite-size terms.", r.VerifiedSamples))
	}
}
