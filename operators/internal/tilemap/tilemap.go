// Package tilemap says where the tiles of a floor lie.
package tilemap

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// Map is a decoded #TileMap. Call [Map.Index] before anything else.
type Map struct {
	// Size is the side of a tile, in metres.
	Size float64
	// Rows holds the tiles' numbers from y = 0 on, with 0 for a gap.
	Rows [][]int64
	// Tiles lists the tiles row by row.
	Tiles []Tile `json:"-"`

	index map[int64]int
}

// Tile is a tile and its place.
type Tile struct {
	ID       int64
	Col, Row int
}

// Index checks the map and lists its tiles.
func (m *Map) Index() error {
	m.Tiles, m.index = nil, map[int64]int{}
	for row, ids := range m.Rows {
		if len(ids) != len(m.Rows[0]) {
			return fmt.Errorf("row %d has %d places and the first has %d; write 0 where there is no tile", row+1, len(ids), len(m.Rows[0]))
		}
		for col, id := range ids {
			if id == 0 {
				continue
			}
			if i, twice := m.index[id]; twice {
				return fmt.Errorf("tile %d is in row %d and again in row %d; give each tile one place", id, m.Tiles[i].Row+1, row+1)
			}
			m.index[id] = len(m.Tiles)
			m.Tiles = append(m.Tiles, Tile{id, col, row})
		}
	}
	if len(m.Tiles) == 0 {
		return errors.New("the map has no tiles; list their numbers row by row")
	}
	return nil
}

// Find returns the place in [Map.Tiles] of the tile that a record names: by its
// number, or by a string that is its number or an address ending in it.
func (m *Map) Find(tile schemas.Value) (int, error) {
	id := tile.Int()
	if tile.Kind() == schemas.String {
		var err error
		name := tile.Str()
		if id, err = strconv.ParseInt(name[strings.LastIndexByte(name, '.')+1:], 10, 64); err != nil {
			return 0, fmt.Errorf("tile %q is neither a number nor an address that ends in one", name)
		}
	}
	i, ok := m.index[id]
	if !ok {
		return 0, fmt.Errorf("tile %d is not on the map; add it to the map's rows", id)
	}
	return i, nil
}

// At returns the place in [Map.Tiles] of the tile in a column and row, if there is one.
func (m *Map) At(col, row int) (int, bool) {
	if row < 0 || row >= len(m.Rows) || col < 0 || col >= len(m.Rows[row]) {
		return 0, false
	}
	i, ok := m.index[m.Rows[row][col]]
	return i, ok
}
