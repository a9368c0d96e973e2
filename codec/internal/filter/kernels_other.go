package filter

func shiftX86Bulk([]byte, uint32, uint32) int { return 0 }
