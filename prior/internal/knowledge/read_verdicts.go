package knowledge

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A report is what matters here of an object that "diagnose --json" or "serve" has printed.
type report struct {
	Verdict  string        `json:"verdict"`
	Faults   []faultReport `json:"faults"`
	BaseTime int64         `json:"base_time_ns"`
	// Time is when serve reached the verdict. Those of diagnose have none.
	Time string `json:"time"`
	// Injected has the faults of a demo.
	Injected []string `json:"injected"`
	// Event and Error are set in the objects that stand between verdicts.
	Event string `json:"event"`
	Error string `json:"error"`
}

type faultReport struct {
	portNames
	Kinds []sim.Kind `json:"kinds"`
	Proof []struct {
		Flow string `json:"flow"`
		Seq  int64  `json:"seq"`
		Rx   int64  `json:"rx_ns"`
	} `json:"proof"`
	Chain []struct {
		Flow      string `json:"flow"`
		Deviation int64  `json:"deviation_ns"`
	} `json:"chain"`
}

type portNames struct {
	Node    string `json:"node"`
	Towards string `json:"towards"`
}

// idOf returns a digest of when and where a fault was found, and by what evidence. It leaves out the kinds, which
// depend on the prior of the diagnosis.
func (r report) idOf(fault faultReport) string {
	const idBytes = 8 // two of a million verdicts then clash with a chance below one in ten million
	digest := sha256.Sum256(fmt.Appendln(nil, r.Time, r.BaseTime, fault.portNames, fault.Proof, fault.Chain))
	return hex.EncodeToString(digest[:idBytes])
}

// A verdictReader collects the faults in one file.
type verdictReader struct {
	index    *topo.Index
	file     text.File
	verdicts []Verdict
	// lasting has the ports that serve has named since it last found the network healthy.
	lasting []portNames

	// passedOver has each cause for which something was passed over, in the order of their first lines.
	passedOver []omission
}

type omission struct {
	cause     string
	firstLine int
	times     int
}

// ReadVerdicts returns the faults that a file's verdicts name. The file holds any number of the JSON objects that
// "diagnose --json" and "serve" print. A fault at a place that the network lacks is passed over with a warning.
func ReadVerdicts(index *topo.Index, file text.File) (verdicts []Verdict, warnings []string, err error) {
	r := verdictReader{index: index, file: file}
	if err := r.readAll(); err != nil {
		return nil, nil, err
	}
	for _, each := range r.passedOver {
		message := "passed over: " + each.cause
		if each.times > 1 {
			message += fmt.Sprintf(" (and %d more like it)", each.times-1)
		}
		warnings = append(warnings, file.Errorf(each.firstLine, "%s", message).Error())
	}
	return r.verdicts, warnings, nil
}

func (r *verdictReader) readAll() error {
	content := r.file.Text
	decoder := json.NewDecoder(strings.NewReader(content))
	line, counted := 1, 0 // the line at the offset counted
	for isFirst := true; ; isFirst = false {
		rest := strings.TrimLeft(content[decoder.InputOffset():], " \t\r\n")
		start := len(content) - len(rest)
		line += strings.Count(content[counted:start], "\n")
		counted = start
		if rest == "" {
			return nil
		}
		if rest[0] != '{' {
			return r.file.Errorf(line, "this is not a verdict, which is a JSON object from diagnose --json or serve")
		}

		var next report
		err := decoder.Decode(&next)
		if errors.Is(err, io.ErrUnexpectedEOF) && !isFirst { // a server may still be writing
			r.passOver(line, "the last verdict is cut short")
			return nil
		}
		if err != nil {
			return r.file.Errorf(line, "%s", causeOf(err))
		}
		if err := r.take(next, line); err != nil {
			return r.file.Errorf(line, "%w", err)
		}
	}
}

// causeOf words an error of the JSON library without the names of Go's types.
func causeOf(err error) string {
	if mismatch, isMismatch := errors.AsType[*json.UnmarshalTypeError](err); isMismatch {
		return fmt.Sprintf("this is not a verdict: its %s is a JSON %s", mismatch.Field, mismatch.Value)
	}
	return "the verdict that begins here is broken: " + err.Error()
}

func (r *verdictReader) take(next report, line int) error {
	switch next.Verdict {
	case "faulty":
		return r.takeFaults(next, line)
	case "healthy":
		r.lasting = nil
	case "inconclusive":
	case "":
		if next.Event == "" && next.Error == "" {
			return errors.New(`this is not a verdict: it lacks the field "verdict"`)
		}
	default:
		return text.Unknown("verdict", next.Verdict, []string{"healthy", "faulty", "inconclusive"})
	}
	return nil
}

func (r *verdictReader) takeFaults(next report, line int) error {
	if len(next.Faults) == 0 {
		return errors.New("the verdict is faulty, but lists no faults")
	}
	if len(next.Injected) > 0 {
		r.passOver(line, "a verdict of serve --demo, whose fault was injected")
		return nil
	}

	for _, fault := range next.Faults {
		verdict := Verdict{ID: next.idOf(fault), Node: fault.Node, Towards: fault.Towards}
		verdict.Kinds = slices.Compact(slices.Sorted(slices.Values(fault.Kinds)))
		if err := verdict.Check(r.index); err != nil {
			r.passOver(line, err.Error())
			continue
		}
		if isOfServer := next.Time != ""; isOfServer { // which repeats its verdict for as long as the fault lasts
			if slices.Contains(r.lasting, fault.portNames) {
				continue
			}
			r.lasting = append(r.lasting, fault.portNames)
		}
		r.verdicts = append(r.verdicts, verdict)
	}
	return nil
}

func (r *verdictReader) passOver(line int, cause string) {
	at := slices.IndexFunc(r.passedOver, func(earlier omission) bool { return earlier.cause == cause })
	if at < 0 {
		at = len(r.passedOver)
		r.passedOver = append(r.passedOver, omission{cause: cause, firstLine: line})
	}
	r.passedOver[at].times++
}
