// Package transporttest makes certificates for tests of TLS.
package transporttest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// Mutual returns the two ends of a mutual TLS connection on loopback, under a
// CA of their own.
func Mutual(t testing.TB) (server, client transport.Security) {
	t.Helper()
	dir := t.TempDir()
	authority := issue(t, dir, "ca", nil)
	issue(t, dir, "server", authority)
	issue(t, dir, "client", authority)
	end := func(name string) transport.Security {
		base := filepath.Join(dir, name)
		return transport.Security{Cert: base + ".pem", Key: base + ".key", CA: filepath.Join(dir, "ca.pem")}
	}
	return end("server"), end("client")
}

type identity struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// issue writes name.pem and name.key. Without a signer it makes a CA.
func issue(t testing.TB, dir, name string, signer *identity) *identity {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	issued := &identity{key: key, certificate: &x509.Certificate{
		Subject:               pkix.Name{CommonName: name},
		NotBefore:             time.Now().Add(-time.Hour),
		NotAfter:              time.Now().Add(time.Hour),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		BasicConstraintsValid: true,
		DNSNames:              []string{"localhost"},
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
	}}
	if signer == nil {
		signer = issued
		issued.certificate.IsCA, issued.certificate.KeyUsage = true, x509.KeyUsageCertSign
	}
	certificate, err := x509.CreateCertificate(rand.Reader, issued.certificate, signer.certificate, key.Public(), signer.key)
	require.NoError(t, err)
	encodedKey, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	for extension, block := range map[string]*pem.Block{
		".pem": {Type: "CERTIFICATE", Bytes: certificate},
		".key": {Type: "PRIVATE KEY", Bytes: encodedKey},
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name+extension), pem.EncodeToMemory(block), 0o600))
	}
	return issued
}
