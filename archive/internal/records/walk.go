package records

import (
	"cmp"
	"context"
	"io"

	"github.com/harc-format/harc/format"
)

// Order enforces the order of records (rule A5). The zero value stands at the header.
type Order struct{ last format.Kind }

// Follow notes the next record. If records may have been lost before it, the
// trailer need not follow a page list.
func (o *Order) Follow(r format.Record, afterLoss bool) error {
	switch {
	case r.Kind == format.KindParity:
		return nil
	case r.Kind < o.last || r.Kind == format.KindPageList && o.last == r.Kind:
		return format.Errorf("A5", r.Offset, "the %v stands after the %v", r.Kind, o.last)
	case r.Kind == format.KindTrailer && o.last != format.KindPageList && !afterLoss:
		return format.Errorf("A5", r.Offset, "no page list stands before the trailer")
	}
	o.last = r.Kind
	return nil
}

// Walk calls visit for each record of the archive src, with a head and body that
// have passed their checksums and last until visit returns. It enforces the A and R
// rules, and stops at the first error.
func Walk(ctx context.Context, src io.Reader, visit func(r format.Record, head, body []byte) error) error {
	reader := NewReader(src)
	if err := reader.Header(); err != nil {
		return err
	}
	var order Order
	var parts []byte
	for order.last != format.KindTrailer {
		if err := ctx.Err(); err != nil {
			return err
		}
		r, err := reader.Next()
		if err != nil {
			return err
		}
		if parts, err = reader.Append(parts[:0], r, r.HeadSize+r.BodySize); err != nil {
			return err
		}
		head, body := parts[:r.HeadSize], parts[r.HeadSize:]
		if err := cmp.Or(r.CheckHead(head), r.CheckBody(body), order.Follow(r, false)); err != nil {
			return err
		}
		if err := visit(r, head, body); err != nil {
			return err
		}
	}
	return reader.End()
}
