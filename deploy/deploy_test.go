// Package deploy holds only tests of the files beside it. Those of the schema,
// the dashboard and the alerts are in controlplane, next to what they describe.
package deploy

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

func TestTheExampleConfigurationLoadsWithoutAWarning(t *testing.T) {
	_, warnings, err := controlplane.LoadConfig("pi2.yaml")
	require.NoError(t, err)
	assert.Empty(t, warnings)
}

func TestEachUnitChecksBeforeItReloadsAndHoldsOnlyWhatItNeeds(t *testing.T) {
	for name, c := range map[string]struct{ command, capabilities string }{"pi2": {"control", ""}, "pi2-switch": {"switch", "CAP_NET_RAW"}} {
		unit, err := os.ReadFile("systemd/" + name + ".service")
		require.NoError(t, err)
		started := regexp.MustCompile(`(?m)^ExecStart=/usr/bin/pi2 ` + c.command + ` --config (\S+)$`).FindSubmatch(unit)
		require.NotNil(t, started, name)
		assert.Contains(t, string(unit), "ExecReload=/usr/bin/pi2 check --quiet "+string(started[1])+"\nExecReload=/bin/kill -HUP $MAINPID\n")
		assert.Subset(t, strings.Split(string(unit), "\n"), []string{
			"DynamicUser=yes", "CapabilityBoundingSet=" + c.capabilities, "NoNewPrivileges=yes", "ProtectSystem=strict",
		}, name)
	}
}

// manifests returns the objects of the Kubernetes file by kind.
func manifests(t *testing.T) map[string]*yaml.Node {
	data, err := os.ReadFile("kubernetes/pi2.yaml")
	require.NoError(t, err)
	objects := map[string]*yaml.Node{}
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return objects
		}
		require.NoError(t, err)
		objects[yamlfile.Find(document.Content[0], "kind").Value] = document.Content[0]
	}
}

func TestTheKubernetesPodFindsItsFilesAndItsProbes(t *testing.T) {
	objects := manifests(t)
	pod := yamlfile.Find(objects["Deployment"], "spec.template.spec")
	value := func(path string) string { return yamlfile.Find(pod, path).Value }
	assert.Equal(t, "2", yamlfile.Find(objects["Deployment"], "spec.replicas").Value)
	assert.NotNil(t, yamlfile.Find(objects["Deployment"], "spec.minReadySeconds"))

	// Lay the volume out as the kubelet would, and load what the arguments name.
	volume := t.TempDir()
	_, client := transporttest.Mutual(t)
	secret := map[string]string{"ca.pem": client.CA, "controller.pem": client.Cert, "controller.key": client.Key}
	for _, item := range yamlfile.Find(pod, "volumes.0.projected.sources.1.secret.items").Content {
		path := filepath.Join(volume, yamlfile.Find(item, "path").Value)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.Rename(secret[yamlfile.Find(item, "key").Value], path))
	}
	name, err := filepath.Rel(value("containers.0.volumeMounts.0.mountPath"), value("containers.0.args.2"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(volume, name), []byte(yamlfile.Find(objects["ConfigMap"], "data."+name).Value), 0o600))
	config, _, err := controlplane.LoadConfig(filepath.Join(volume, name))
	require.NoError(t, err)

	_, port, err := net.SplitHostPort(config.Listen)
	require.NoError(t, err)
	assert.Equal(t, port, value("containers.0.ports.0.containerPort"))
	assert.Equal(t, "/healthz", value("containers.0.livenessProbe.httpGet.path"))
	assert.Equal(t, "/readyz", value("containers.0.readinessProbe.httpGet.path"))
}
