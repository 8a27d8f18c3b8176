package p4

import (
	"embed"
	"io/fs"
)

//go:embed include/*.p4 v1model/*.p4 v1model/aqm/*.p4 tna/*.p4 examples/*/*.p4
var sources embed.FS

// Sources returns the P4 includes, programs and examples, in the folders by which they include each other.
func Sources() fs.FS { return sources }
