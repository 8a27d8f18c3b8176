package chart

import (
	"bytes"
	"errors"
	"path/filepath"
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
