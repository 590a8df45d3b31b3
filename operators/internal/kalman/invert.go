package kalman

// invert replaces a symmetric matrix, of which it reads the lower triangle, with
// its inverse by sweeping each pivot in turn. It returns the determinant, or 0 if
// the matrix is not positive definite.
func invert[Row Vec | [MaxBatch]float64](a []Row) float64 {
	if len(a) == 4 {
		return invert4((*[4]Row)(a))
	}
	det := 1.0
	var column Row
	for k := range a {
		pivot := a[k][k]
		if !(pivot > 0) {
			return 0
		}
		det *= pivot
		for i := range k {
			column[i] = a[k][i]
		}
		for i := k; i < len(a); i++ {
			column[i] = a[i][k]
		}
		scale := 1 / pivot
		for i := range a {
			row, c := &a[i], column[i]*scale
			for j := 0; j <= i; j++ {
				(*row)[j] -= c * column[j]
			}
		}
		for i := range k {
			a[k][i] = column[i] * scale
		}
		for i := k + 1; i < len(a); i++ {
			a[i][k] = column[i] * scale
		}
		a[k][k] = -scale
	}
	for i := range a {
		for j := 0; j <= i; j++ {
			a[i][j] = -a[i][j]
			a[j][i] = a[i][j]
		}
	}
	return det
}

// invert4 is invert by 2×2 blocks, for a tile's cells and a walker's state. It needs
// two divisions and no loop, and takes a fifth of the time.
func invert4[Row Vec | [MaxBatch]float64](m *[4]Row) float64 {
	// With M = [A Bᵀ; B C], G = B A⁻¹ and S = C − G Bᵀ, the inverse is [A⁻¹ + Gᵀ S⁻¹ G, −Gᵀ S⁻¹; −S⁻¹ G, S⁻¹].
	r0, r1, r2, r3 := &m[0], &m[1], &m[2], &m[3]
	a00, a10, a11 := (*r0)[0], (*r1)[0], (*r1)[1]
	b00, b01, b10, b11 := (*r2)[0], (*r2)[1], (*r3)[0], (*r3)[1]
	detA := a00*a11 - a10*a10
	if !(a00 > 0 && detA > 0) {
		return 0
	}
	scale := 1 / detA
	a00, a10, a11 = a11*scale, -a10*scale, a00*scale
	g00, g01, g10, g11 := b00*a00+b01*a10, b00*a10+b01*a11, b10*a00+b11*a10, b10*a10+b11*a11
	s00, s10, s11 := (*r2)[2]-(g00*b00+g01*b01), (*r3)[2]-(g10*b00+g11*b01), (*r3)[3]-(g10*b10+g11*b11)
	detS := s00*s11 - s10*s10
	if !(s00 > 0 && detS > 0) {
		return 0
	}
	scale = 1 / detS
	s00, s10, s11 = s11*scale, -s10*scale, s00*scale
	b00, b01, b10, b11 = -(s00*g00 + s10*g10), -(s00*g01 + s10*g11), -(s10*g00 + s11*g10), -(s10*g01 + s11*g11)
	a00, a10, a11 = a00-(g00*b00+g10*b10), a10-(g01*b00+g11*b10), a11-(g01*b01+g11*b11)
	(*r0)[0], (*r0)[1], (*r0)[2], (*r0)[3] = a00, a10, b00, b10
	(*r1)[0], (*r1)[1], (*r1)[2], (*r1)[3] = a10, a11, b01, b11
	(*r2)[0], (*r2)[1], (*r2)[2], (*r2)[3] = b00, b01, s00, s10
	(*r3)[0], (*r3)[1], (*r3)[2], (*r3)[3] = b10, b11, s10, s11
	return detA * detS
}
