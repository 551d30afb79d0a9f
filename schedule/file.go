package schedule

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

// The versions of the plan's format. A plan is written in the oldest one that can state it.
const (
	firstVersion   = 1
	maxSDUVersion  = 2 // adds the max SDU of a port's queues
	trafficVersion = 3 // adds messages, frequencies, chains, and all else that a flow can ask beside a deadline
	newestVersion  = trafficVersion
)

func planFormat(version int) store.Format { return store.Format{Kind: "plan", Version: version} }

// Save writes the plan as JSON, whole or not at all.
func (p *Plan) Save(path string) error {
	if err := p.Validate(); err != nil {
		return err
	}
	return store.WriteJSON(path, p.versionedFile())
}

// Write writes what [Plan.Save] would to a stream.
func (p *Plan) Write(w io.Writer) error {
	if err := p.Validate(); err != nil {
		return err
	}
	return store.EncodeByRecord(w, p.versionedFile())
}

// versionedFile returns the plan in its stored form, with the name and version of the format.
func (p *Plan) versionedFile() planFile {
	file := p.file()
	version, _ := file.oldestVersion()
	file.Format = planFormat(version).String()
	return file
}

// oldestVersion returns the oldest version that can state a plan, and a field that the one before lacks.
func (f planFile) oldestVersion() (version int, field string) {
	if f.Filters != nil {
		return trafficVersion, "filters"
	}
	if f.Recovery != nil {
		return trafficVersion, "recovery"
	}
	if f.Chains != nil {
		return trafficVersion, "chains"
	}
	if slices.ContainsFunc(f.Links, func(link linkRecord) bool { return link.Cable != 0 }) {
		return trafficVersion, "cable"
	}
	for _, flow := range f.Flows {
		if field := flow.fieldOfVersion3(); field != "" {
			return trafficVersion, field
		}
	}
	if f.hasMaxSDU() {
		return maxSDUVersion, "max_sdu_bytes"
	}
	return firstVersion, ""
}

// checkVersion refuses a file that has a field which its version lacks, since released readers would pass over that.
func (f planFile) checkVersion(file text.File) error {
	needed, field := f.oldestVersion()
	for version := firstVersion; version < needed; version++ {
		if f.Format == planFormat(version).String() {
			line := file.LineAt(max(0, strings.Index(file.Text, strconv.Quote(field))))
			return file.Errorf(line, "%s has no %q; a plan with that is a %s", f.Format, field, planFormat(needed))
		}
	}
	return nil
}

func (f planFile) hasMaxSDU() bool {
	return slices.ContainsFunc(f.Ports, func(port portRecord) bool {
		return port.Settings != nil && port.Settings.MaxSDU != nil
	})
}

// Digest identifies a well-formed plan by its content, however its file is laid out and whatever its name. The flows'
// destinations and VLANs do not count, so a prior stays valid when they are added.
func (p *Plan) Digest() string {
	file := p.file()
	file.Name = ""
	for i := range file.Flows {
		file.Flows[i].addressRecord = addressRecord{}
	}
	content, _ := json.Marshal(file) // strings and integers cannot fail
	return fmt.Sprintf("sha256:%x", sha256.Sum256(content))
}

// Load reads a plan that [Plan.Save] wrote. The plan is well formed, but has not been checked.
// [Plan.UnreadFields] tells what else the file held.
func Load(path string) (*Plan, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	return decode(file)
}

// Read is [Load] for a stream, gzipped or not. The name stands for it in errors.
func Read(name string, r io.Reader) (*Plan, error) {
	file, err := text.ReadLargeFrom(name, r)
	if err != nil {
		return nil, err
	}
	return decode(file)
}

// UnreadFields returns a warning, with file and line, for each field of the plan's file that this release does not
// know. Such a field is no part of the plan or of its digest, and is not saved again.
func (p *Plan) UnreadFields() []string { return slices.Clone(p.unreadFields) }

// decode parses and validates a plan. An unknown field gives a warning, or an error if it would change the traffic.
func decode(file text.File) (*Plan, error) {
	var content planFile
	unknown, err := planFormat(newestVersion).DecodeAndListUnknown(file, &content)
	if err != nil {
		return nil, err
	}
	if err := content.checkVersion(file); err != nil {
		return nil, err
	}
	plan, err := content.plan()
	if err == nil {
		err = plan.Validate()
	}
	if err != nil {
		return nil, file.Errorf(0, "%w", err)
	}

	for _, field := range unknown {
		if changesTraffic(field) {
			return nil, file.Errorf(field.Line, "%s has no %q, and to pass over it would give a plan for other traffic",
				content.Format, field.Name)
		}
		warning := file.Errorf(field.Line, "the field %q is unknown, and was passed over", field.Name)
		plan.unreadFields = append(plan.unreadFields, warning.Error())
	}
	return plan, nil
}

// changesTraffic reports whether an unknown field asks for other traffic, as a scenario's key would that was copied into
// a plan.
func changesTraffic(field store.UnknownField) bool {
	name := strings.ToLower(field.Name)
	name = strings.TrimSuffix(name, "_bytes")
	name = strings.TrimSuffix(name, "_ns")
	switch field.Parent {
	case "": // the top level
		return name == "chains"
	case "flows", "traffic":
		return slices.Contains([]string{"frames", "message", "min_size", "jitter", "redundancy"}, name)
	}
	return false
}
