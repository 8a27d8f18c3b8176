package chart

import (
	"bytes"
	"errors"
	"path/filepath"
	"strings"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
)

// PlotFolder returns the folder that holds the SVG files of the page at path.
func PlotFolder(path string) string {
	return strings.TrimSuffix(path, filepath.Ext(path)) + "-plots"
}

// Save writes the page to path, and each figure as an SVG file in its [PlotFolder].
func (p Page) Save(path string) error {
	var document bytes.Buffer
	if err := p.WriteHTML(&document); err != nil {
		return err
	}
	if err := atomicfile.Write(path, document.Bytes()); err != nil {
		return err
	}
	for _, figure := range p.Figures() {
		if err := figure.Save(filepath.Join(PlotFolder(path), figure.Name+".svg")); err != nil {
			return err
		}
	}
	return nil
}

// Save writes the figure to an SVG file.
func (f Figure) Save(path string) error {
	return atomicfile.Write(path, []byte(f.SVG()))
}

// SaveAs serves an --out flag, and returns the path of the main file it wrote.
// A path that ends in .svg gets the first figure alone, and one that ends in
// .html gets the page. Any other is a folder, in which the page gets defaultName.
func (p Page) SaveAs(path, defaultName string) (string, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		figures := p.Figures()
		if len(figures) == 0 {
			return "", errors.New("there is nothing to plot")
		}
		return path, figures[0].Save(path)
	case ".html", ".htm":
	default:
		path = filepath.Join(path, defaultName)
	}
	return path, p.Save(path)
}
