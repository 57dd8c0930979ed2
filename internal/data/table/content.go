package table

import (
	"archive/zip"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// ReadFile returns the content of a file, and refuses one past MaxBytes without reading it.
func ReadFile(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	if info.Size() > MaxBytes {
		return "", fmt.Errorf("%s: %w", name, errTooLarge)
	}
	return readAll(file, info.Size(), MaxBytes, errTooLarge)
}

// ReadAll returns what r holds, up to MaxBytes.
func ReadAll(r io.Reader) (string, error) { return readAll(r, 0, MaxBytes, errTooLarge) }

func readAll(r io.Reader, expected, limit int64, past error) (string, error) {
	var content strings.Builder
	content.Grow(int(expected))
	n, err := io.Copy(&content, io.LimitReader(r, limit+1))
	if err == nil && n > limit {
		err = past
	}
	return content.String(), err
}

// Real data shrink to about a tenth. A bomb shrinks to a thousandth.
const (
	maxPackingRatio = 100
	alwaysUnpacked  = 16 << 20
)

var errBomb = fmt.Errorf("the file unpacks to more than %d times its size or %d MiB, which is the limit", maxPackingRatio, MaxBytes>>20)

const (
	zipMagic      = "PK\x03\x04"
	oldExcelMagic = "\xd0\xcf\x11\xe0"
)

// unpack returns the content of a gzip file or of the one file in a zip, or else a workbook.
func unpack(content string, opts Options) (_ string, book *zip.Reader, err error) {
	limit := min(max(int64(len(content))*maxPackingRatio, alwaysUnpacked), MaxBytes)
	switch {
	case strings.HasPrefix(content, "\x1f\x8b"):
		content, err = gunzip(content, limit, opts)
	case strings.HasPrefix(content, zipMagic):
		content, book, err = unzip(content, limit, opts)
	}
	switch {
	case err != nil:
		return "", nil, err
	case strings.HasPrefix(content, zipMagic): // A workbook is itself a zip.
		return unzip(content, limit, opts)
	case strings.HasPrefix(content, oldExcelMagic):
		return "", nil, errors.New("this is an old or password-protected Excel file: save it as xlsx or CSV")
	}
	return content, book, nil
}

func gunzip(packed string, limit int64, opts Options) (string, error) {
	content, err := inflate(func() (io.ReadCloser, error) { return gzip.NewReader(strings.NewReader(packed)) }, limit, opts)
	if err != nil {
		return "", fmt.Errorf("gzip: %w", err)
	}
	return content, nil
}

func unzip(content string, limit int64, opts Options) (string, *zip.Reader, error) {
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		return "", nil, fmt.Errorf("the zip or xlsx file is damaged: %w", err)
	}
	var files []*zip.File
	workbook, left := false, uint64(limit)
	for _, f := range archive.File {
		// The zip package fails a file that runs past its declared size.
		if f.UncompressedSize64 > left {
			return "", nil, errBomb
		}
		left -= f.UncompressedSize64
		workbook = workbook || f.Name == workbookPart
		if !f.FileInfo().IsDir() && !strings.HasPrefix(path.Base(f.Name), ".") {
			files = append(files, f)
		}
	}
	if workbook {
		return "", archive, nil
	}
	if len(files) != 1 {
		return "", nil, fmt.Errorf("this zip holds %d files and is no xlsx workbook: unpack it, or save it as xlsx or CSV", len(files))
	}
	content, err = inflate(files[0].Open, limit, opts)
	if err != nil {
		return "", nil, fmt.Errorf("zip: %w", err)
	}
	return content, nil, nil
}

// Decode returns text that was saved in any usual encoding as UTF-8 with no byte order mark.
func Decode(content string) (string, error) {
	text, _, err := decode(content, "")
	return text, err
}

// decode returns content as UTF-8 with no byte order mark, and the encoding that it had.
func decode(content, name string) (text, encoding string, err error) {
	if name == "" {
		name = detectEncoding(content)
	}
	e, err := htmlindex.Get(name)
	if err != nil {
		return "", "", Ask(OptionEncoding, "unknown encoding %q: use a name such as utf-8, utf-16le or windows-1250", name)
	}
	encoding, _ = htmlindex.Name(e)
	if encoding != "utf-8" {
		content, err = e.NewDecoder().String(content)
		if err != nil {
			return "", "", Ask(OptionEncoding, "the file is not in %s: %v", encoding, err)
		}
	}
	head, controls := content[:min(len(content), 1024)], 0
	for i := range len(head) {
		if head[i] < '\t' {
			controls++
		}
	}
	if controls*50 > len(head) && controls > 4 {
		return "", "", errors.New("this is a binary file, not CSV, JSON or xlsx")
	}
	return strings.TrimPrefix(content, "\ufeff"), encoding, nil
}

func detectEncoding(content string) string {
	// Digits and separators in UTF-16 have a zero in every other byte.
	var zeros [2]int
	head := content[:min(len(content), 1024)]
	for i := range len(head) {
		if head[i] == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case strings.HasPrefix(content, "\xff\xfe") || zeros[1] > len(head)/4 && zeros[0] < zeros[1]/4:
		return "utf-16le"
	case strings.HasPrefix(content, "\xfe\xff") || zeros[0] > len(head)/4 && zeros[1] < zeros[0]/4:
		return "utf-16be"
	case strings.HasPrefix(content, "\ufeff") || utf8.ValidString(content):
		return "utf-8"
	}
	return "windows-1252"
}

// unfence drops the code fence around text copied from a chat or a README, and keeps its line numbers.
func unfence(text string) string {
	const fence = "```"
	if end := strings.IndexAny(text, "\r\n"); end >= 0 && strings.HasPrefix(text, fence) {
		return strings.TrimSuffix(strings.TrimRight(text[end:], " \r\n"), fence)
	}
	return text
}
