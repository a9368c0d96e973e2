package analysis

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec"
)

// Field is a [codec.Field] in the JSON of analyze and inspect.
type Field struct {
	Width     int  `json:"width"`
	BigEndian bool `json:"big_endian"`
	Float     bool `json:"float"`
	Above     bool `json:"above"`
	Order     int  `json:"order"`
}

// FieldsOf returns the fields of a shape.
func FieldsOf(s *codec.Shape) []Field {
	fields := make([]Field, len(s.Fields))
	for i, f := range s.Fields {
		fields[i] = Field(f)
	}
	return fields
}

// ShapeText says what a tuple consists of, as in "4 bytes: 2 x byte, 16-bit little-endian float".
func ShapeText(s *codec.Shape) string {
	var parts []string
	for rest := s.Fields; len(rest) > 0; {
		same := 1
		for same < len(rest) && rest[same] == rest[0] {
			same++
		}
		part := fieldText(rest[0])
		if same > 1 {
			part = fmt.Sprintf("%d x %s", same, part)
		}
		parts, rest = append(parts, part), rest[same:]
	}
	return units.Count(int64(s.Stride()), "byte", "bytes") + ": " + strings.Join(parts, ", ")
}

func fieldText(f codec.Field) string {
	order, kind := "little-endian", "number"
	if f.BigEndian {
		order = "big-endian"
	}
	if f.Float {
		kind = "float"
	}
	text := "byte"
	if f.Width > 1 {
		text = fmt.Sprintf("%d-bit %s %s", 8*f.Width, order, kind)
	}
	var steps []string
	if f.Above {
		steps = append(steps, "less the row above")
	}
	if f.Order > 0 {
		steps = append(steps, fmt.Sprintf("differences of order %d", f.Order))
	}
	if len(steps) > 0 {
		text += " (" + strings.Join(steps, "; ") + ")"
	}
	return text
}

// PlaneText says what a plane of a shape holds.
func PlaneText(s *codec.Shape, plane int) string {
	fields := s.Fields
	for ; plane >= fields[0].Width; fields = fields[1:] {
		plane -= fields[0].Width
	}
	f, digit := fields[0], plane
	if f.BigEndian {
		digit = f.Width - 1 - plane
	}
	isDifference := f.Order > 0 || f.Above
	switch {
	case isDifference && f.Width == 1:
		return "differences"
	case isDifference:
		return fmt.Sprintf("bits %d to %d of differences", 8*digit, 8*digit+7)
	case f.Float && digit == f.Width-1:
		return "exponents"
	case f.Float && digit == f.Width-2:
		return "signs and fractions"
	}
	return "bytes as they are"
}

// PlaneLabel shows a byte of a plane, which is no character.
func PlaneLabel(symbol int) string { return fmt.Sprintf("%02X", symbol) }
