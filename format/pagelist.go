package format

// PageRef is what the page list (section 7.2) says of one page.
type PageRef struct {
	Offset int64
	Items  int
	First  string // the path of its first item
}

// AppendPageList appends the head of a page list.
func AppendPageList(dst []byte, pages []PageRef) []byte {
	dst = appendVarint(dst, len(pages))
	var previous int64
	for _, page := range pages {
		dst = appendVarint(dst, page.Offset-previous)
		dst = appendVarint(dst, page.Items)
		dst = appendString(dst, page.First)
		previous = page.Offset
	}
	return dst
}

// ParsePageList parses the head of the page list at offset.
func ParsePageList(head []byte, offset int64) ([]PageRef, error) {
	pages, _, err := Features(0).ParsePageList(head, offset)
	return pages, err
}

// ParsePageList parses the head of the page list at offset, in an archive with these features. The night may be nil.
func (f Features) ParsePageList(head []byte, offset int64) (pages []PageRef, night *Night, err error) {
	c := cursor{offset: offset}
	// Every page is a record that stands before the list.
	count := c.count(&head, 0, offset/RecordHeaderSize, "I5", "the number of index pages")
	var page PageRef
	for len(pages) < count && c.err == nil {
		previous := page.First
		page.Offset += c.ranged(&head, HeaderSize, offset-page.Offset-1, "I5", "the distance between index pages")
		page.Items = int(c.ranged(&head, 1, MaxItems, "I5", "the number of items in an index page"))
		if page.First = c.text(&head); !ValidPath(page.First) {
			c.fail("I5", "the page list holds an invalid path")
		}
		if ComparePaths(previous, page.First) >= 0 {
			c.fail("I1", "the page list has %s out of order or twice", page.First)
		}
		pages = append(pages, page)
	}
	if f&FeatureBases != 0 && len(head) != 0 {
		night = c.night(&head)
	}
	if len(head) != 0 {
		c.fail("I5", "the page list has %d bytes left over", len(head))
	}
	if c.err != nil {
		return nil, nil, c.err
	}
	return pages, night, nil
}
