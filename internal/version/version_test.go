package version

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEveryWayOfBuildingGivesWhatIsKnownOfTheCommit(t *testing.T) {
	const pseudo = "v0.0.0-20260102030405-0123456789ab"
	checkout := func(modified string) []debug.BuildSetting {
		return []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}, {Key: "vcs.modified", Value: modified}}
	}
	for name, test := range map[string]struct {
		version  string
		settings []debug.BuildSetting
		want     Build
	}{
		"go run":          {"(devel)", nil, Build{"devel", "unknown"}},
		"clean checkout":  {pseudo, checkout("false"), Build{pseudo, "0123456789abcdef"}},
		"edited checkout": {pseudo + "+dirty", checkout("true"), Build{pseudo + "+dirty", "0123456789abcdef-dirty"}},
		"proxy, untagged": {pseudo, nil, Build{pseudo, "0123456789ab"}},
		"proxy, tagged":   {"v1.2.0", nil, Build{"v1.2.0", "unknown"}},
	} {
		info := &debug.BuildInfo{Main: debug.Module{Version: test.version}, Settings: test.settings}
		assert.Equal(t, test.want, fromInfo(info), name)
	}
}
