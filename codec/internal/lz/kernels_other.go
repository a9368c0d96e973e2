package lz

func expandBulk([]uint32, []byte, []byte) (done, bit int) { return 0, 0 }

func (d *Decoder) copyBulk(c *cursor, window []byte, limit int) { d.copyPortable(c, window, limit) }

func (s *Streams) packBulk(src []byte, sequences []sequence) packed {
	return s.packPortable(src, sequences)
}
