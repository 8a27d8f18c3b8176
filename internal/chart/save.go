package chart

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
)

// OutputPath returns the file that an --out flag stands for. A path that ends in
// neither .html nor .svg is a folder, in which the page gets defaultName.
func OutputPath(path, defaultName string) string {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".html", ".htm", ".svg":
		return path
	}
	return filepath.Join(path, defaultName)
}

// NamesAFile reports whether a path that is no folder yet ends like a picture or a
// document, so that making a folder of it would be a surprise.
func NamesAFile(path string) bool {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return false
	}
	extensions := strings.Fields(".png .jpg .jpeg .gif .webp .bmp .tif .tiff .eps .ps .pdf .svg .html .htm .json .csv .xml .txt .md .tex .yaml .yml .pcap")
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

// CheckOutput refuses an --out that asks for a format which Save does not write.
func CheckOutput(path string) error {
	if path == "" || path == "-" || OutputPath(path, "page") != path && NamesAFile(path) {
		return fmt.Errorf("--out must name FILE.html, FILE.svg or a folder, not %q", path)
	}
	return nil
}

// Save writes the page to NAME.html and each figure to NAME-plots/FIGURE.svg. If
// path is NAME.svg, it writes the first figure alone.
func (p Page) Save(path string) error {
	figures, extension := p.Figures(), filepath.Ext(path)
	if strings.EqualFold(extension, ".svg") {
		if len(figures) == 0 {
			return errors.New("there is nothing to plot")
		}
		return figures[0].save(path)
	}
	var document bytes.Buffer
	if err := p.WriteHTML(&document); err != nil {
		return err
	}
	if err := atomicfile.Write(path, document.Bytes()); err != nil {
		return err
	}
	for _, figure := range figures {
		if err := figure.save(filepath.Join(strings.TrimSuffix(path, extension)+"-plots", figure.Name+".svg")); err != nil {
			return err
		}
	}
	return nil
}

func (f Figure) save(path string) error {
	return atomicfile.Write(path, []byte(f.SVG()))
}
