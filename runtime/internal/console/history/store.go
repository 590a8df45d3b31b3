// Package history keeps what the console shows of the past, in SQLite.
package history

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	_ "modernc.org/sqlite" // the driver
)

const (
	// format is the file's user_version, and application ("FUSE") its application_id.
	format      = 1
	application = 0x46555345
)

// Times are milliseconds since the Unix epoch. The digest makes it harmless to read a topic twice.
const schema = `
CREATE TABLE site (name TEXT NOT NULL);
CREATE TABLE entries (key TEXT NOT NULL, time INTEGER NOT NULL, kind TEXT NOT NULL, digest BLOB NOT NULL, record TEXT NOT NULL, UNIQUE (key, time, digest));
CREATE INDEX by_kind ON entries (kind, time);
CREATE TABLE progress (name TEXT PRIMARY KEY, time INTEGER NOT NULL);`

// Store is one site's history. It is safe for concurrent use.
type Store struct {
	db *sql.DB
	// Durable is false for a store in memory.
	Durable bool
}

// Entry is one thing that happened to a key.
type Entry struct {
	Key    string          `json:"key"`
	Time   time.Time       `json:"time"`
	Kind   string          `json:"kind"`
	Record json.RawMessage `json:"record"`
}

// Open opens or creates a site's file. Without a path the history is kept in memory.
func Open(ctx context.Context, path, site string) (*Store, error) {
	name := ":memory:"
	if path != "" {
		// SQLite would let everybody read the file. Its journal gets the same mode.
		file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
		if err != nil {
			return nil, err
		}
		_ = file.Close() // nothing was written
		absolute, _ := filepath.Abs(path)
		name = (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}).String()
	}
	db, err := sql.Open("sqlite", name+"?_pragma=busy_timeout(5000)&_pragma=secure_delete(on)&_pragma=synchronous(normal)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // a database in memory belongs to its connection
	s := &Store{db: db, Durable: path != ""}
	if err := s.prepare(ctx, site); err != nil {
		_ = db.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func (s *Store) prepare(ctx context.Context, site string) error {
	var version, id, tables int
	const look = `SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version, pragma_application_id`
	switch err := s.db.QueryRowContext(ctx, look).Scan(&version, &id, &tables); {
	case err != nil:
		return err
	case tables == 0:
		if err := s.create(ctx, site); err != nil {
			return err
		}
	case id != application:
		return errors.New("this database is not a console's history; name another file")
	case version > format:
		return fmt.Errorf("the history has format %d, and this Fuseline reads up to %d; upgrade it", version, format)
	}
	var owner string
	if err := s.db.QueryRowContext(ctx, `SELECT name FROM site`).Scan(&owner); err != nil {
		return err
	}
	if owner != site {
		return fmt.Errorf("this is the history of pipeline %q, not of %q; name another file", owner, site)
	}
	_, err := s.db.ExecContext(ctx, `PRAGMA journal_mode = wal`)
	return err
}

func (s *Store) create(ctx context.Context, site string) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.Exec(fmt.Sprintf("%s PRAGMA user_version = %d; PRAGMA application_id = %d", schema, format, application))
		if err == nil {
			_, err = tx.Exec(`INSERT INTO site VALUES (?)`, site)
		}
		return err
	})
}

// write runs a transaction. It is not cancelled: that would close the connection, and with it a history in memory.
func (s *Store) write(ctx context.Context, fn func(*sql.Tx) error) error {
	tx, err := s.db.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return err
	}
	if err := fn(tx); err != nil {
		_ = tx.Rollback() // the first error is the one that matters
		return err
	}
	return tx.Commit()
}

// Close closes the file.
func (s *Store) Close() error { return s.db.Close() }

// Add stores the entries that are new, and notes how far a partition has been read.
func (s *Store) Add(ctx context.Context, entries []Entry, partition string, reached time.Time) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		insert, err := tx.Prepare(`INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?, ?)`)
		if err != nil {
			return err
		}
		defer insert.Close()
		for _, e := range entries {
			digest := sha256.Sum256(e.Record)
			if _, err := insert.Exec(e.Key, e.Time.UnixMilli(), e.Kind, digest[:12], string(e.Record)); err != nil {
				return err
			}
		}
		_, err = tx.Exec(`INSERT OR REPLACE INTO progress VALUES (?, ?)`, partition, reached.UnixMilli())
		return err
	})
}

// Reached returns how far a partition has been read, or the zero time. It is a Kafka
// timestamp, since an offset would mean nothing once the topic has been made anew.
func (s *Store) Reached(ctx context.Context, partition string) (time.Time, error) {
	var ms int64
	err := s.db.QueryRowContext(context.WithoutCancel(ctx), `SELECT time FROM progress WHERE name = ?`, partition).Scan(&ms)
	if errors.Is(err, sql.ErrNoRows) {
		return time.Time{}, nil
	}
	return time.UnixMilli(ms), err
}

// Prune removes what is older than a time.
func (s *Store) Prune(ctx context.Context, before time.Time) error {
	return s.remove(ctx, `DELETE FROM entries WHERE time < ?`, before.UnixMilli())
}

// Trim keeps only the newest entries of a kind.
func (s *Store) Trim(ctx context.Context, kind string, keep int) error {
	return s.remove(ctx, `DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries WHERE kind = ? ORDER BY time DESC LIMIT -1 OFFSET ?)`, kind, keep)
}

// Erase removes a key's entries up to a time.
func (s *Store) Erase(ctx context.Context, key string, until time.Time) error {
	return s.remove(ctx, `DELETE FROM entries WHERE key = ? AND time <= ?`, key, until.UnixMilli())
}

// remove deletes rows, and leaves no copy of them in the journal.
func (s *Store) remove(ctx context.Context, statement string, args ...any) error {
	ctx = context.WithoutCancel(ctx)
	_, err := s.db.ExecContext(ctx, statement, args...)
	if err == nil {
		_, err = s.db.ExecContext(ctx, `PRAGMA wal_checkpoint(truncate)`)
	}
	return err
}
