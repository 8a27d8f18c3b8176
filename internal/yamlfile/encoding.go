package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\ufeff"
	// endOfFile is Ctrl-Z, with which some DOS tools end a file.
	endOfFile = "\x1a"
)

// toUTF8 returns data as UTF-8 with LF line endings. legacy reports that some
// bytes were in an unknown code page, and now stand as U+FFFD.
func toUTF8(data []byte) (text []byte, legacy bool, err error) {
	wide := wideEncoding(data)
	if wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, false, &Error{Err: err}
		}
	}
	data = bytes.TrimRight(data, endOfFile+"\x00")
	for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(ending), []byte("\n"))
	}
	number := 0
	for line := range bytes.Lines(data) {
		number++
		// Files that were joined together have a mark in the middle too.
		line = bytes.TrimLeft(line, byteOrderMark)
		if !utf8.Valid(line) {
			line, legacy = fromLegacy(line), true
		}
		i := bytes.IndexFunc(line, isControl)
		if i >= 0 {
			control, _ := utf8.DecodeRune(line[i:])
			return nil, false, &Error{Line: number, Err: fmt.Errorf("control character %U; is this a text file?", control)}
		}
		// YAML forbids a tab even before a comment or on a blank line.
		rest := bytes.TrimLeft(line, " \t")
		if len(rest) == 0 || rest[0] == '\n' || rest[0] == '#' {
			indent := line[:len(line)-len(rest)]
			text = append(text, bytes.ReplaceAll(indent, []byte("\t"), []byte(" "))...)
			line = rest
		}
		text = append(text, line...)
	}
	return text, legacy, nil
}

func isControl(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' || r >= 0x7f && r < 0xa0
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark or, as YAML 1.2
// section 5.2 does, by the zero bytes of a first character that is ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	var head [4]byte
	if copy(head[:], data) < len(head) {
		return nil
	}
	switch {
	case head[0] == 0 && head[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case head[2] == 0 && head[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case head[0] == 0, head[0] == 0xfe && head[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case head[1] == 0, head[0] == 0xff && head[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

var errLegacyValue = errors.New("the value is in an unknown code page; save the file as UTF-8")

// fromLegacy converts a line in an unknown code page. It keeps the micro sign
// and the no-break space, on which the Windows code pages agree, and does not
// guess at the rest.
func fromLegacy(line []byte) []byte {
	var text []byte
	for _, b := range line {
		if b < utf8.RuneSelf || b == 0xb5 || b == 0xa0 {
			text = utf8.AppendRune(text, rune(b))
		} else {
			text = utf8.AppendRune(text, utf8.RuneError)
		}
	}
	return text
}
