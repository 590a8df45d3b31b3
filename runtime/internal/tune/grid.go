package tune

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// maxCandidates bounds a sweep, all of whose plans and outcomes are held in memory.
const maxCandidates = 1000

// An Axis is a tag and the values to try.
type Axis struct {
	Tag    string
	Values []string
}

// ParseAxes reads arguments of the form TAG=A,B,C or TAG=FROM:TO:STEP.
func ParseAxes(args []string) ([]Axis, error) {
	var axes []Axis
	size := 1
	for _, arg := range args {
		axis, err := parseAxis(arg)
		if err == nil && slices.ContainsFunc(axes, func(a Axis) bool { return a.Tag == axis.Tag }) {
			err = errors.New("the tag is given twice; list its values with commas")
		}
		if size *= len(axis.Values); err == nil && size > maxCandidates {
			err = fmt.Errorf("that makes more than %d combinations; take larger steps", maxCandidates)
		}
		if err != nil {
			return nil, fmt.Errorf("--try %s: %w", arg, err)
		}
		axes = append(axes, axis)
	}
	return axes, nil
}

func parseAxis(arg string) (Axis, error) {
	tag, list, _ := strings.Cut(arg, "=")
	axis := Axis{Tag: tag}
	for item := range strings.SplitSeq(list, ",") {
		values := []string{strings.TrimSpace(item)}
		if values[0] == "" || tag == "" {
			return axis, errors.New("write it as TAG=A,B,C or TAG=FROM:TO:STEP")
		}
		if bounds := strings.Split(values[0], ":"); len(bounds) == 3 {
			var err error
			if values, err = steps(bounds); err != nil {
				return axis, err
			}
		}
		for _, v := range values {
			if !slices.Contains(axis.Values, v) {
				axis.Values = append(axis.Values, v)
			}
		}
	}
	return axis, nil
}

// steps counts in exact decimals, so that 0.1:0.3:0.1 ends at 0.3. All three may end in one unit, as in 1s:3s:0.5s.
func steps(bounds []string) (values []string, err error) {
	const letters = "abcdefghijklmnopqrstuvwxyzµ"
	unit := strings.TrimPrefix(bounds[2], strings.TrimRight(bounds[2], letters))
	var numbers [3]big.Rat
	for i, text := range bounds {
		digits, ok := strings.CutSuffix(text, unit)
		if ok = ok && strings.Trim(digits, "+-.0123456789") == ""; ok {
			_, ok = numbers[i].SetString(digits)
		}
		if !ok {
			return nil, errors.New("a range is three numbers in one unit, like 2:4:0.25 or 1s:3s:0.5s")
		}
	}
	at, end, step := &numbers[0], &numbers[1], &numbers[2]
	if step.Sign() <= 0 || at.Cmp(end) > 0 {
		return nil, errors.New("a range is FROM:TO:STEP, and goes upwards")
	}
	for ; at.Cmp(end) <= 0 && len(values) <= maxCandidates; at.Add(at, step) {
		decimals, _ := at.FloatPrec()
		values = append(values, at.FloatString(decimals)+unit)
	}
	return values, nil
}

// combinations returns every choice of one value from each axis, as NAME=VALUE. The last axis changes fastest.
func combinations(axes []Axis) [][]string {
	list := [][]string{nil}
	for _, axis := range axes {
		var longer [][]string
		for _, tags := range list {
			for _, value := range axis.Values {
				longer = append(longer, append(slices.Clone(tags), axis.Tag+"="+value))
			}
		}
		list = longer
	}
	return list
}
