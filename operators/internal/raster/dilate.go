// Package raster holds the image steps for frames of cells, stored row by row.
// Each step passes over the cells once and spends the rest of its time on the
// loaded ones. None allocates once its buffers have grown.
package raster

// Disc returns a disc of this radius, in cells, as the half-width of each of its rows.
func Disc(radius float64) []int {
	reach := int(radius)
	halves := make([]int, 2*reach+1)
	for i := range halves {
		dy := i - reach
		for w := 1; float64(w*w+dy*dy) <= radius*radius; w++ {
			halves[i] = w
		}
	}
	return halves
}

// Dilate sets each cell of dst to the greatest value of src under the disc
// centred there. Negative values count as zero.
func Dilate(dst, src []float64, cols int, disc []int) {
	clear(dst)
	rows, reach := len(src)/cols, len(disc)/2
	for y := range rows {
		for x, v := range src[y*cols : (y+1)*cols] {
			if v <= 0 {
				continue
			}
			for to := max(y-reach, 0); to <= min(y+reach, rows-1); to++ {
				half := disc[to-y+reach]
				span := dst[to*cols+max(x-half, 0) : to*cols+min(x+half+1, cols)]
				for i := range span {
					if v > span[i] {
						span[i] = v
					}
				}
			}
		}
	}
}

// Isolate copies src to dst, but for the cells that are under the disc around a
// cell of at least hard, and less than that cell by the factor contrast.
func Isolate(dst, src []float64, cols int, disc []int, hard, contrast float64) {
	copy(dst, src)
	rows, reach := len(src)/cols, len(disc)/2
	for at, v := range src {
		if v < hard {
			continue
		}
		x, y, faint := at%cols, at/cols, v/contrast
		for to := max(y-reach, 0); to <= min(y+reach, rows-1); to++ {
			half := disc[to-y+reach]
			span := dst[to*cols+max(x-half, 0) : to*cols+min(x+half+1, cols)]
			for i := range span {
				if span[i] < faint {
					span[i] = 0
				}
			}
		}
	}
}
