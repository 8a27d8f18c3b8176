// Package version tells which release and commit this binary was built from.
package version

import (
	"cmp"
	"regexp"
	"runtime/debug"
)

// `make dist` sets these with the linker's -X flag. Other builds have whatever
// the go command recorded.
var release, commit string

// Build identifies the sources of a binary.
type Build struct {
	// Release is a version such as v1.2.0, or "devel".
	Release string
	// Commit ends in "-dirty" if there were uncommitted changes. It is "unknown"
	// after `go run`, or a build with -buildvcs=false.
	Commit string
}

// Current returns the running binary's build.
func Current() Build {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	recorded := fromInfo(info)
	return Build{Release: cmp.Or(release, recorded.Release), Commit: cmp.Or(commit, recorded.Commit)}
}

// pseudoVersion matches the end of an untagged module version: time and commit.
var pseudoVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})$`)

func fromInfo(info *debug.BuildInfo) Build {
	build := Build{Release: "devel", Commit: "unknown"}
	version := info.Main.Version
	if version != "" && version != "(devel)" {
		build.Release = version
	}
	// A build from the module proxy has no other trace of its commit.
	match := pseudoVersion.FindStringSubmatch(build.Release)
	if match != nil {
		build.Commit = match[1]
	}
	settings := map[string]string{}
	for _, setting := range info.Settings {
		settings[setting.Key] = setting.Value
	}
	build.Commit = cmp.Or(settings["vcs.revision"], build.Commit)
	if settings["vcs.modified"] == "true" {
		build.Commit += "-dirty"
	}
	return build
}
