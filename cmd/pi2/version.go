package main

import (
	"fmt"
	"runtime"

	"github.com/pi2-aqm/pi2/internal/version"
	"github.com/pi2-aqm/pi2/p4"
)

// versionText is what `pi2 --version` prints after "pi2 version".
func versionText() string {
	build := version.Current()
	return fmt.Sprintf("%s\ncommit      %s\nP4 program  sha256:%s\nbuilt with  %s for %s/%s",
		build.Release, build.Commit, p4.SourceHash(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
