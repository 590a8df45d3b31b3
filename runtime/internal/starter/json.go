package starter

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"
	"regexp"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// members gives an object's members in their order, which a map would lose.
func members(object []byte) iter.Seq2[string, json.RawMessage] {
	return func(yield func(string, json.RawMessage) bool) {
		d := json.NewDecoder(bytes.NewReader(object))
		for _, err := d.Token(); err == nil && d.More(); {
			var name json.Token
			var value json.RawMessage
			if name, err = d.Token(); err == nil {
				err = d.Decode(&value)
			}
			if text, ok := name.(string); err != nil || !ok || !yield(text, value) {
				return
			}
		}
	}
}

// addJSON adds an object, or each of a list of them.
func (s *Sample) addJSON(data []byte) {
	var items []json.RawMessage
	if json.Unmarshal(data, &items) != nil {
		items = []json.RawMessage{bytes.TrimSpace(data)}
	}
	for _, item := range items {
		if item[0] == '{' && !s.addSenML(item) {
			s.records++
			s.addObject(item, "", 0, false)
		}
	}
}

// addSenML adds a SenML record, and reports whether it is one.
func (s *Sample) addSenML(object []byte) bool {
	var r struct {
		BN, N, U, VS *string
		V            *json.Number
		VB           *bool
	}
	if json.Unmarshal(object, &r) != nil || r.N == nil || r.V == nil && r.VS == nil && r.VB == nil {
		return s.senml || r.BN != nil
	}
	s.senml, s.records = true, s.records+1
	c := s.column((*r.N)[strings.LastIndexAny(*r.N, ":/")+1:])
	c.unit = *cmp.Or(r.U, &c.unit)
	switch {
	case r.V != nil:
		c.add(r.V.String())
	case r.VB != nil:
		c.add("true")
	default:
		c.add("text")
	}
	return true
}

var plainStep = regexp.MustCompile(`^[^.\[\]]+$`)

func (s *Sample) addObject(object []byte, path string, depth int, inSample bool) {
	for name, value := range members(object) {
		step := name
		switch {
		case !plainStep.MatchString(name) && (path != "" || value[0] == '{'):
			step = path + `["` + name + `"]`
		case path != "":
			step = path + "." + name
		}
		var items []json.RawMessage
		switch {
		case value[0] == '{' && depth < codec.MaxDepth:
			s.addObject(value, step, depth+1, inSample)
		case json.Unmarshal(value, &items) == nil && len(items) > 0 && items[0][0] == '{':
			if inSample || cmp.Or(s.samplesPath, step) != step {
				continue // only one list can be the samples
			}
			s.samplesPath = step
			for _, item := range items[:min(len(items), mostRecords)] {
				s.samples++
				s.addObject(item, "", depth+1, true)
			}
		default:
			c := s.column(step)
			c.nested, c.inSample = path != "", inSample
			c.addJSON(value)
		}
	}
}

func (c *column) addJSON(value []byte) {
	var text string
	switch {
	case value[0] == '[':
		c.list, c.present = cmp.Or(listType(value), c.list), c.present+1
	case json.Unmarshal(value, &text) == nil: // null too
		c.add(text)
	default:
		c.add(string(value))
	}
}

// listType returns the CUE type of a JSON list, going by its first item, or "" if that does not tell.
func listType(list []byte) string {
	inner := bytes.TrimSpace(list[1:])
	var item string
	switch {
	case len(inner) == 0 || len(list)-len(bytes.TrimLeft(list, "[ ")) > 16:
	case inner[0] == '[':
		item = listType(inner)
	case inner[0] == '"':
		item = "string"
	case inner[0] == 't' || inner[0] == 'f':
		item = "bool"
	case inner[0] == '-' || inner[0]-'0' <= 9:
		item = "number"
	}
	if item == "" {
		return ""
	}
	return "[..." + item + "]"
}
