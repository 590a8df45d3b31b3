package history

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

// Query picks entries. An empty Key or Kind stands for all.
type Query struct {
	Key, Kind string
	// Before is the Next of the page before.
	Before string
	Limit  int
}

// Page is some entries, newest first. Next is empty if there are no more.
type Page struct {
	Entries []Entry `json:"entries"`
	Next    string  `json:"next,omitempty"`
}

// ErrCursor means that a query's Before came from no page.
var ErrCursor = errors.New(`"before" must be the "next" of an earlier answer`)

// Read returns one page.
func (s *Store) Read(ctx context.Context, q Query) (Page, error) {
	page := Page{Entries: []Entry{}}
	var ms, row int64 = math.MaxInt64, 0
	if q.Before != "" {
		if _, err := fmt.Sscanf(q.Before, "%d_%d", &ms, &row); err != nil {
			return page, ErrCursor
		}
	}
	where, args := `time <= ? AND (time < ? OR rowid < ?)`, []any{ms, ms, row}
	kind := ` AND kind = ?`
	if q.Key != "" {
		where, args = where+` AND key = ?`, append(args, q.Key)
		kind = ` AND +kind = ?` // the plus keeps SQLite on the key's index
	}
	if q.Kind != "" {
		where, args = where+kind, append(args, q.Kind)
	}
	rows, err := s.db.QueryContext(context.WithoutCancel(ctx),
		`SELECT rowid, key, time, kind, record FROM entries WHERE `+where+` ORDER BY time DESC, rowid DESC LIMIT ?`, append(args, q.Limit+1)...)
	if err != nil {
		return page, err
	}
	defer rows.Close()
	for rows.Next() {
		if len(page.Entries) == q.Limit {
			page.Next = fmt.Sprintf("%d_%d", ms, row)
			break
		}
		var e Entry
		if err := rows.Scan(&row, &e.Key, &ms, &e.Kind, (*[]byte)(&e.Record)); err != nil {
			return page, err
		}
		e.Time = time.UnixMilli(ms).UTC()
		page.Entries = append(page.Entries, e)
	}
	return page, rows.Err()
}

// Keys lists the keys that have a history, in order.
func (s *Store) Keys(ctx context.Context) ([]string, error) {
	rows, err := s.db.QueryContext(context.WithoutCancel(ctx), `SELECT DISTINCT key FROM entries ORDER BY key`)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	keys := []string{}
	for rows.Next() {
		var key string
		if err := rows.Scan(&key); err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, rows.Err()
}
