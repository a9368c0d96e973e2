package huffman

// A row is one byte from each lane, and a round is as many rows as one 64-bit access to each lane can serve:
// it starts at most 7 bits into a byte, which leaves 57.
const rowsPerRound = 57 / MaxCodeLength

// lanePositions holds, for each lane, the number of its next bit in a buffer.
type lanePositions [maxLanes]uint32

// laneMargin is the number of bytes that a kernel may touch past a lane's position: a part of a byte, the word that
// it works on, and the one that it fetches ahead.
const laneMargin = 1 + 8 + 8

// laneReach returns the number of bytes, from a lane's position on, that a kernel may touch while it codes n bytes
// in 1<<shift lanes, whatever they hold.
func laneReach(n, shift int) int { return (n>>shift+1)*MaxCodeLength/8 + 1 + laneMargin }
