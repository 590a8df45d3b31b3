package main

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Times are in milliseconds.
const (
	period   = 20 // between two samples of a resident
	step     = 500
	lateness = 500
)

// sample is an accelerometer's reading.
type sample struct {
	magnitude float64
	// The end of the record's JSON, written once and held in place so that the generator costs little.
	text   [47]byte
	length uint8
}

func (s *sample) json() []byte { return s.text[:s.length] }

func newSample(x, y, z float64) sample {
	for _, v := range []*float64{&x, &y, &z} {
		*v = math.Round(*v*1e4) / 1e4
	}
	s := sample{magnitude: math.Sqrt(x*x + y*y + z*z)}
	s.length = uint8(copy(s.text[:], fmt.Sprintf(`,"x":%.4f,"y":%.4f,"z":%.4f}`, x, y, z)))
	return s
}

// stream is the samples of some residents, each at every tick.
type stream struct {
	keys  []string
	start int64
	ticks int
	at    func(key, tick int) *sample
}

func newStream(residents, ticks int, at func(key, tick int) *sample) stream {
	s := stream{start: 1_700_000_000_000, ticks: ticks, at: at}
	for i := range residents {
		s.keys = append(s.keys, "resident-"+strconv.Itoa(i))
	}
	return s
}

func (s stream) records() int { return len(s.keys) * s.ticks }

func (s stream) time(tick int) int64 { return s.start + int64(tick)*period }

// noise is a device at rest, with an impact every 20 s on average. A third of its samples are 0.1 g off.
func noise() func(key, tick int) *sample {
	const size = 100_003 // a prime, so that every key starts at a place of its own
	random, samples := rand.New(rand.NewPCG(1, 2)), make([]sample, size)
	for i := range samples {
		z := 1.0
		if random.IntN(1000) == 0 {
			z = 4
		}
		samples[i] = newSample(random.NormFloat64()/10, random.NormFloat64()/10, z+random.NormFloat64()/10)
	}
	return func(key, tick int) *sample { return &samples[(key*7919+tick)%size] }
}

// dailyLife plays the recordings of UCI HAPT, each resident from another place.
func dailyLife() (func(key, tick int) *sample, error) {
	paths, _ := filepath.Glob(filepath.Join(os.Getenv("FUSELINE_DATA"), "hapt", "acc_*.txt.gz"))
	if len(paths) == 0 {
		return nil, errors.New("no recordings in $FUSELINE_DATA/hapt")
	}
	var samples []sample
	for _, path := range paths {
		more, err := readRecording(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		samples = append(samples, more...)
	}
	return func(key, tick int) *sample { return &samples[(key*7919+tick)%len(samples)] }, nil
}

func readRecording(path string) (samples []sample, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		var g [3]float64
		words := strings.Fields(lines.Text())
		for i := 0; i < len(g) && i < len(words) && err == nil; i++ {
			g[i], err = strconv.ParseFloat(words[i], 64)
		}
		if err != nil || len(words) != len(g) {
			return nil, fmt.Errorf("line %d is not three numbers", len(samples)+1)
		}
		samples = append(samples, newSample(g[0], g[1], g[2]))
	}
	return samples, lines.Err()
}

// withFalls makes the first residents stand still, drop, hit the floor each at its tick, and lie there.
func withFalls(life func(key, tick int) *sample, impacts []int) func(key, tick int) *sample {
	stand, drop, hit, bounce, lie := newSample(1, 0, 0), newSample(0.3, 0, 0.1), newSample(0, 0, 4), newSample(0, 0, 0.5), newSample(0, 0, 1)
	return func(key, tick int) *sample {
		if key >= len(impacts) {
			return life(key, tick)
		}
		switch since := (tick - impacts[key]) * period; {
		case since < -400:
			return &stand
		case since < 0:
			return &drop
		case since < 100:
			return &hit
		case since < 200:
			return &bounce
		}
		return &lie
	}
}
