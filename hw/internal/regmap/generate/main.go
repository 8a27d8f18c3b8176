// Command generate rewrites the files that derive from registers.yaml. Run it in hw.
package main

import (
	"log"
	"os"

	"github.com/pi2-aqm/pi2/hw/internal/regmap"
)

func main() {
	log.SetFlags(0)
	files, err := regmap.Generate(".")
	if err != nil {
		log.Fatal(err)
	}
	for path, text := range files {
		if err := os.WriteFile(path, text, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}
