package cli

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A meter shows a progress bar on a terminal, once the work has proved long.
type meter struct {
	terminal bool
	began    time.Time
	// offsets is set if progress counts Kafka offsets and not bytes.
	offsets bool
	bar     *progressbar.ProgressBar
}

func newMeter() meter { return meter{terminal: term.IsTerminal(int(os.Stderr.Fd()))} }

func (m *meter) due(total int64) bool {
	return m.terminal && total > 0 && time.Since(m.began) > 300*time.Millisecond
}

func (m *meter) newBar(total int64, options ...progressbar.Option) {
	m.clearBar()
	m.bar = progressbar.NewOptions64(total, append(options, progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())...)
}

// progress shows how much of the input has been read.
func (m *meter) progress(done, total int64) {
	if m.bar == nil && m.due(total) {
		m.newBar(total, progressbar.OptionShowBytes(!m.offsets))
	}
	if m.bar != nil {
		_ = m.bar.Set64(min(done, total))
	}
}

// stage shows how far a stage of the work has come.
func (m *meter) stage(name string, done, total int) {
	if !m.due(int64(total)) {
		return
	}
	if m.bar == nil || m.bar.State().Description != name || m.bar.GetMax() != total {
		m.newBar(int64(total), progressbar.OptionSetDescription(name), progressbar.OptionShowCount())
	}
	_ = m.bar.Set(min(done, total))
}

// clearBar makes room for a line on the terminal.
func (m *meter) clearBar() {
	if m.bar != nil {
		_ = m.bar.Clear()
	}
}
