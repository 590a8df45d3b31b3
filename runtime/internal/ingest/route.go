package ingest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// A route turns an input's messages into one source's records. Only the writer uses it.
type route struct {
	routeConfig
	source   *graph.Source
	settings sourceSettings
	patterns []pattern // none for TCP
	only     map[string][]string
	keys     map[string]string

	// fields are the source's, followed by the sequence if that is not one of them.
	fields   schemas.Fields
	sequence int   // its slot, or -1
	filled   []int // the slots that labels fill
	content  *codec.Decoder
	labelled *codec.Decoder // reads the labels that fill slots
	encoder  codec.Appender

	labels  labels
	scratch codec.Batch
}

// sourceSettings is what the bridge itself needs of a source's settings.
type sourceSettings struct {
	Prefix string
	Time   struct{ Field string }
	Fields map[string]map[string]any
}

const (
	keyLabel  = "key"
	peerLabel = "peer"
)

// compileRoute returns nil after a mistake.
func compileRoute(at place, in *input, name string) *route {
	source, err := at.plan.Source(name)
	if err != nil {
		at.check(err)
		return nil
	}
	if len(codec.Check(source.Fields, source.Settings, at.plan.Zone)) > 0 {
		return nil // reported at the source
	}
	r := &route{routeConfig: in.To[name], source: source, keys: in.Keys, labels: labels{}, encoder: codec.NewSourceEncoder(source)}
	_ = json.Unmarshal(source.Settings, &r.settings) // it has just been checked
	r.fields, r.sequence = slices.Clone(source.Fields), source.Fields.Index(r.Sequence)
	if r.Sequence != "" && r.sequence < 0 {
		r.sequence = len(r.fields)
		r.fields = append(r.fields, schemas.Field{Name: r.Sequence, Type: schemas.Type{Kind: schemas.String, Optional: true}})
	}
	before := len(*at.problems)
	if r.compilePatterns(at, in); len(*at.problems) > before {
		return nil
	}
	r.compileLabels(at, in)
	if r.compileDecoders(at, in.frame); len(*at.problems) > before {
		return nil
	}
	return r
}

func (r *route) compilePatterns(at place, in *input) {
	var texts []string
	switch {
	case in.MQTT == nil && r.Topic != "":
		at.in("topic").fail("is for MQTT inputs; the Kafka topic is the source's own setting")
	case in.HTTP == nil && r.Path != "":
		at.in("path").fail("is for HTTP inputs")
	case in.MQTT != nil && r.Topic == "":
		at.fail(`needs the MQTT topic of its messages, like topic: "ward/{key}/%s"`, r.source.Name)
	case in.MQTT != nil:
		texts, at = []string{r.Topic}, at.in("topic")
	case r.Path != "":
		texts, at = []string{r.Path}, at.in("path")
	case in.HTTP != nil:
		texts = []string{"/" + r.source.Name + "/{key}", "/" + r.source.Name}
	}
	for _, text := range texts {
		p, err := parsePattern(text)
		at.check(err)
		r.patterns = append(r.patterns, p)
	}
}

// compileLabels checks that each label that is used exists, and the other way round.
func (r *route) compileLabels(at place, in *input) {
	var named, used []string
	if len(r.patterns) > 0 {
		named = r.patterns[0].labels()
	}
	known := slices.Clone(named)
	if in.MQTT == nil {
		known = append(known, peerLabel)
	}
	if in.frame != nil {
		known = append(known, in.frame.names()...)
	}
	use := func(at place, name string) {
		if used = append(used, name); !slices.Contains(known, name) {
			at.fail("unknown label %q%s", name, cmp.Or(suggest.Hint(name, known), " (there are: "+cmp.Or(strings.Join(known, ", "), "none")+")"))
		}
	}
	for _, match := range labelPattern.FindAllStringSubmatch(r.Key, -1) {
		use(at.in("key"), match[1])
	}
	if r.Key == "" && slices.Contains(known, keyLabel) {
		r.Key, used = "{"+keyLabel+"}", append(used, keyLabel)
	}
	r.only = map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(r.Only)) {
		use(at.in("only").in(name), name)
		for _, value := range r.Only[name] {
			if x, isNumber := value.(float64); isNumber {
				value = strconv.FormatFloat(x, 'f', -1, 64)
			}
			r.only[name] = append(r.only[name], fmt.Sprint(value))
		}
	}
	for _, name := range named {
		if slot := r.fields.Index(name); slot >= 0 {
			r.filled = append(r.filled, slot)
		} else if !slices.Contains(used, name) {
			at.fail("the label {%s} is neither a field of the source nor used in key or only%s", name,
				cmp.Or(suggest.Hint(name, append(r.fields.Names(), keyLabel)), `; "+" matches a level without naming it`))
		}
	}
}

func (r *route) compileDecoders(at place, f *frame) {
	var settings map[string]any
	_ = json.Unmarshal(r.source.Settings, &settings) // it has been checked
	stamped := map[string]any{"kafka": true}
	decoder := func(fields schemas.Fields, settings map[string]any) *codec.Decoder {
		raw, _ := json.Marshal(settings) // it came from JSON
		d, err := codec.NewDecoder(fields, raw, at.plan.Zone)
		at.check(err)
		return d
	}
	content := slices.Clone(r.fields)
	var labelled schemas.Fields
	scales := map[string]any{}
	for _, slot := range r.filled {
		field := r.fields[slot]
		content[slot].Type.Optional, labelled = true, append(labelled, field)
		if set := maps.Clone(r.settings.Fields[field.Name]); set != nil {
			delete(set, "column")
			delete(set, "path")
			scales[field.Name] = set
		}
	}
	if f == nil && r.sequence == len(r.source.Fields) && settings["columns"] == nil && strings.ContainsAny(r.Sequence, ".[") {
		fields := map[string]map[string]any{r.Sequence: {"path": r.Sequence}}
		maps.Copy(fields, r.settings.Fields)
		settings["fields"] = fields
	}
	if f != nil {
		// A frame is read as the JSON object of its fields.
		r.checkFrame(at, f, settings["key"] != nil)
		settings = map[string]any{"format": "json", "key": settings["key"], "fields": settings["fields"], "time": settings["time"]}
		if !slices.Contains(f.names(), cmp.Or(r.settings.Time.Field, "time")) {
			settings["time"] = stamped
		}
	}
	r.content = decoder(content, settings)
	r.labelled = decoder(labelled, map[string]any{"format": "json", "time": stamped, "fields": scales})
}

func (r *route) checkFrame(at place, f *frame, keyed bool) {
	names := f.names()
	for slot, field := range r.fields {
		column, _ := r.settings.Fields[field.Name]["column"].(string)
		name, t := cmp.Or(column, field.Name), field.Type
		if (slot == r.sequence || !t.Optional && (t.Limits == nil || t.Limits.Default == nil)) && !slices.Contains(names, name) {
			at.fail("the frame has no field %q%s (it has %s)", name, suggest.Hint(name, names), strings.Join(names, ", "))
		}
	}
	if r.Key == "" && !keyed {
		at.fail(`a frame has no key; make one of its fields or its sender, like key: "tag-{tag}" or key: "{peer}"`)
	}
}

// covers reports whether a message has the route's topic or path, and leaves its labels in r.labels.
func (r *route) covers(m *message) bool {
	fits := func(p pattern) bool {
		clear(r.labels)
		maps.Copy(r.labels, m.labels)
		return p.match(m.levels, r.labels)
	}
	return slices.ContainsFunc(r.patterns, fits) || len(r.patterns) == 0 && fits(nil)
}

// wants reports whether the message that the route has just covered passes `only`.
func (r *route) wants() bool {
	for name, values := range r.only {
		if !slices.Contains(values, r.labels[name]) {
			return false
		}
	}
	return true
}

// key is what the labels make of the key, which may be nothing.
func (r *route) key() string {
	if !strings.Contains(r.Key, "{") {
		return r.Key
	}
	return r.labels.expand(r.Key)
}

// decode adds the records of a covered message to b, with the values of r.fields.
func (r *route) decode(b *codec.Batch, data []byte, received int64) error {
	key := r.key()
	if len(key) > codec.MaxKey || !utf8.ValidString(key) {
		return fmt.Errorf("the key must be UTF-8 text of at most %d bytes", codec.MaxKey)
	}
	filling, err := r.fill(received)
	if err != nil {
		return err
	}
	err = r.content.Decode(b, &codec.Message{Data: data, Key: []byte(key), Timestamp: received})
	if err != nil && key == "" && strings.HasPrefix(err.Error(), "no key") {
		return errors.New(`no key: give the message a "key" field, or set the route's key`)
	}
	for i := range b.Records {
		record := &b.Records[i]
		// A broker can hold a device to its topic, so the topic counts for more than the content.
		record.Key = cmp.Or(key, record.Key)
		record.Key = cmp.Or(r.keys[record.Key], record.Key)
		for j, slot := range r.filled {
			record.Values[slot] = filling[j]
		}
	}
	return err
}

// fill returns the values of the slots that labels fill.
func (r *route) fill(received int64) ([]schemas.Value, error) {
	if len(r.filled) == 0 {
		return nil, nil
	}
	var object []byte
	for _, slot := range r.filled {
		name := r.fields[slot].Name
		object = jsontext.AppendString(append(jsontext.AppendString(append(object, ','), name), ':'), r.labels[name])
	}
	object[0] = '{'
	r.scratch.Reset()
	if err := r.labelled.Decode(&r.scratch, &codec.Message{Data: append(object, '}'), Key: []byte("-"), Timestamp: received}); err != nil {
		return nil, fmt.Errorf("in the topic or path, %w", err)
	}
	return r.scratch.Records[0].Values, nil
}
