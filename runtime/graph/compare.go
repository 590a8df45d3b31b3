package graph

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Change is one difference between two versions of a pipeline.
type Change struct {
	// Part is "setting", "source", "node" or "sink".
	Part string `json:"part"`
	Name string `json:"name"`
	// How is "added", "removed" or "changed".
	How string `json:"how"`
	// Details name the parameters that differ, with both values.
	Details []string `json:"details,omitempty"`
	// State is "kept", "cold" or "dropped" for a node with state.
	State string `json:"state,omitempty"`
}

func (c Change) String() string {
	s := fmt.Sprintf("%s %s %s", c.Part, c.Name, c.How)
	if len(c.Details) > 0 {
		s += ": " + strings.Join(c.Details, "; ")
	}
	if note := map[string]string{"kept": "keeps its state", "cold": "starts cold", "dropped": "its state is dropped"}[c.State]; note != "" {
		s += " (" + note + ")"
	}
	return s
}

// Compare lists what differs from one version to the next.
func Compare(old, next *Plan) []Change {
	var changes []Change
	before, after := old.parts(), next.parts()
	for _, part := range []string{"setting", "source", "node", "sink"} {
		for _, name := range unionOfKeys(before[part], after[part]) {
			a, b := before[part][name], after[part][name]
			c := Change{Part: part, Name: name, How: "changed"}
			switch {
			case a == nil:
				c.How = "added"
			case b == nil:
				c.How = "removed"
			default:
				c.Details = differences("", a, b)
			}
			if part == "node" {
				c.State = stateFate(old.Node(name), next.Node(name))
			}
			if c.How != "changed" || len(c.Details) > 0 || c.State == "cold" {
				changes = append(changes, c)
			}
		}
	}
	return changes
}

// Carried lists the stateful nodes of next that keep their state in a swap from old, and those that start cold.
func Carried(old, next *Plan) (kept, cold []string) {
	for _, n := range next.Nodes {
		switch stateFate(old.Node(n.Name), n) {
		case "kept":
			kept = append(kept, n.Name)
		case "cold":
			cold = append(cold, n.Name)
		}
	}
	return kept, cold
}

func stateFate(old, next *Node) string {
	switch {
	case next != nil && next.Stateful && next.Keeps(old):
		return "kept"
	case next != nil && next.Stateful:
		return "cold"
	case old != nil && old.Stateful:
		return "dropped"
	}
	return ""
}

// parts gives each part of the plan as plain data, with a named file's hash beside its name.
func (p *Plan) parts() map[string]map[string]any {
	plain := func(raw []byte) any {
		for name, data := range p.doc.Files {
			quoted, _ := json.Marshal(name) // strings always encode
			marked, _ := json.Marshal(name + " #" + digest(data))
			raw = bytes.ReplaceAll(raw, quoted, marked)
		}
		var v any
		_ = json.Unmarshal(raw, &v) // it was read as JSON before
		return v
	}
	parts := map[string]map[string]any{"setting": {}, "source": {}, "node": {}, "sink": {}}
	for name, raw := range p.doc.Sections {
		parts["setting"][name] = plain(raw)
	}
	for _, s := range p.Sources {
		settings, schema := plain(s.Settings).(map[string]any), map[string]any{}
		for _, f := range s.Fields {
			schema[f.Name] = f.Type.String()
			if l := f.Type.Limits; l != nil {
				schema[f.Name] = fmt.Sprintf("%s %s, default %v", f.Type, l.Text, l.Default)
			}
		}
		settings["schema"], settings["topic"] = schema, s.Topic
		parts["source"][s.Name] = settings
	}
	for _, n := range p.Nodes {
		params, from := plain(n.Params).(map[string]any), []any{}
		for _, e := range n.From {
			from = append(from, e.Name)
		}
		params["op"], params["from"] = n.Op, from
		parts["node"][n.Name] = params
	}
	for _, s := range p.Sinks {
		sink, _ := parts["sink"][s.Name].(map[string]any)
		from, _ := sink["from"].([]any)
		parts["sink"][s.Name] = map[string]any{"topic": s.Topic, "from": append(from, s.From)}
	}
	return parts
}

func differences(path string, a, b any) []string {
	ma, aIsMap := a.(map[string]any)
	mb, bIsMap := b.(map[string]any)
	la, _ := a.([]any)
	lb, _ := b.([]any)
	if len(la) == len(lb) && len(la) > 0 && !strings.HasSuffix(path, "from") {
		ma, mb, aIsMap, bIsMap = byIndex(la), byIndex(lb), true, true
	}
	if aIsMap && bIsMap {
		var out []string
		for _, name := range unionOfKeys(ma, mb) {
			out = append(out, differences(strings.TrimPrefix(path+"."+name, "."), ma[name], mb[name])...)
		}
		return out
	}
	if before, after := show(a), show(b); before != after {
		return []string{strings.TrimSpace(fmt.Sprintf("%s %.200s → %.200s", path, before, after))}
	}
	return nil
}

func byIndex(items []any) map[string]any {
	out := map[string]any{}
	for i, item := range items {
		out[fmt.Sprint(i)] = item
	}
	return out
}

func show(v any) string {
	if v == nil {
		return "unset"
	}
	var text strings.Builder
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	_ = enc.Encode(v) // it came from JSON
	return strings.TrimSpace(text.String())
}

func unionOfKeys(a, b map[string]any) []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(names)
	return slices.Compact(names)
}
