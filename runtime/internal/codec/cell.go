package codec

// AppendCell appends text as one cell of a CSV row, guarded so that a spreadsheet never takes it for a formula.
func AppendCell(dst []byte, text string) []byte { return appendText(dst, []byte(text)) }
