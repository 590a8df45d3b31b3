package worker

import (
	"fmt"
	"os"
	"time"
)

// WithoutFencing gives each process transactional ids of its own, so that no new owner fences an old one.
func (o *Options) WithoutFencing() {
	o.transactionalID = func(task int32) string { return fmt.Sprintf("%s.%d.%d", o.Site.Group(), os.Getpid(), task) }
}

// Impatient has tasks go on without a stalled partition at once.
func (o *Options) Impatient() { o.patience = 300 * time.Millisecond }

// InParts has tasks save a key or two at a time, as they would with thousands.
func (o *Options) InParts() { o.partBytes = 300 }
