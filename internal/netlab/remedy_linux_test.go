package netlab

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheRemedyNamesTheSettingThatForbidsNamespaces(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"kernel.apparmor_restrict_unprivileged_userns", "1", "sysctl kernel.apparmor_restrict_unprivileged_userns=0"},
		{"kernel.unprivileged_userns_clone", "0", "sysctl kernel.unprivileged_userns_clone=1"},
		{"user.max_user_namespaces", "0", "sysctl user.max_user_namespaces=15000"},
		{"user.max_user_namespaces", "100", "--privileged"},
	} {
		settings := map[string]string{c.name: c.value}
		assert.Contains(t, remedy(func(name string) string { return settings[name] }), c.want)
	}
}
