package transport_test

import (
	"context"
	"net"
	"os"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
)

// serve starts a server that answers every call with Unimplemented.
func serve(t *testing.T, security transport.Security) string {
	options, err := security.ServerOptions("127.0.0.1:0")
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := grpc.NewServer(options...)
	p4v1.RegisterP4RuntimeServer(server, &p4v1.UnimplementedP4RuntimeServer{})
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func call(t *testing.T, security transport.Security, address string, size int) codes.Code {
	conn, err := security.Dial(address)
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	request := &p4v1.SetForwardingPipelineConfigRequest{Config: &p4v1.ForwardingPipelineConfig{P4DeviceConfig: make([]byte, size)}}
	_, err = p4v1.NewP4RuntimeClient(conn).SetForwardingPipelineConfig(ctx, request)
	return status.Code(err)
}

const reached = codes.Unimplemented

func TestPlaintextBeyondLoopbackTakesLeave(t *testing.T) {
	for _, address := range []string{"127.0.0.1:9559", "127.8.0.1:0", "[::1]:9559", "LocalHost:9559"} {
		assert.NoError(t, transport.Security{}.CheckAddress(address))
	}
	for _, address := range []string{":9559", "0.0.0.0:9559", "[::]:9559", "192.0.2.1:9559", "localhost.example:9559"} {
		assert.ErrorIs(t, transport.Security{}.CheckAddress(address), transport.ErrPlaintext)
		assert.NoError(t, transport.Security{Insecure: true}.CheckAddress(address))
		assert.NoError(t, transport.Security{CA: "ca.pem"}.CheckAddress(address))
	}
	for _, address := range []string{"", "localhost", "localhost:p4", "localhost:99999", "dns:///localhost:1"} {
		assert.ErrorContains(t, transport.Security{Insecure: true}.CheckAddress(address), "is not an address")
	}
}

func TestMutualTLSAdmitsOnlyClientsOfItsCA(t *testing.T) {
	server, client := transporttest.Mutual(t)
	_, stranger := transporttest.Mutual(t)
	address := serve(t, server)
	assert.Equal(t, reached, call(t, client, address, 0))
	for name, security := range map[string]transport.Security{
		"plaintext":            {},
		"no certificate":       {CA: client.CA},
		"another CA's client":  {CA: client.CA, Cert: stranger.Cert, Key: stranger.Key},
		"trusts another CA":    {CA: stranger.CA, Cert: client.Cert, Key: client.Key},
		"expects another name": {CA: client.CA, Cert: client.Cert, Key: client.Key, ServerName: "other.example"},
	} {
		assert.Equal(t, codes.Unavailable, call(t, security, address, 0), name)
	}
}

func TestAServerPicksUpARenewedCertificate(t *testing.T) {
	server, client := transporttest.Mutual(t)
	renewed, nextClient := transporttest.Mutual(t)
	address := serve(t, transport.Security{Cert: server.Cert, Key: server.Key})
	require.NoError(t, os.Rename(renewed.Cert, server.Cert))
	assert.Equal(t, reached, call(t, transport.Security{CA: client.CA}, address, 0), "half renewed")
	require.NoError(t, os.Rename(renewed.Key, server.Key))
	assert.Equal(t, reached, call(t, transport.Security{CA: nextClient.CA}, address, 0))
}

func TestBadTLSFilesAreNamed(t *testing.T) {
	server, client := transporttest.Mutual(t)
	for want, security := range map[string]transport.Security{
		"both a certificate and its key": {CA: server.CA},
		"holds no PEM certificate":       {Cert: server.Cert, Key: server.Key, CA: server.Key},
		client.Key:                       {Cert: server.Cert, Key: client.Key},
	} {
		_, err := security.ServerOptions("127.0.0.1:0")
		assert.ErrorContains(t, err, want)
	}
}

func TestMessagesAreBounded(t *testing.T) {
	address := serve(t, transport.Security{})
	assert.Equal(t, reached, call(t, transport.Security{}, address, transport.MaxMessage-100))
	assert.Equal(t, codes.ResourceExhausted, call(t, transport.Security{}, address, transport.MaxMessage))
}

func TestAClientThatSendsNothingDoesNotHoldUpStopping(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := grpc.NewServer(transport.ServerLimits()...)
	go func() { _ = server.Serve(transport.Interruptible(listener)) }()
	silent, err := net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	defer func() { _ = silent.Close() }()
	_, err = silent.Read(make([]byte, 1)) // The server has begun its handshake.
	require.NoError(t, err)

	start := time.Now()
	server.Stop()
	assert.Less(t, time.Since(start), 3*time.Second)
}

func TestAClientUsesARenewedCertificateAtItsNextHandshake(t *testing.T) {
	server, good := transporttest.Mutual(t)
	_, client := transporttest.Mutual(t)
	conn, err := client.Dial(serve(t, server))
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	for from, to := range map[string]string{good.CA: client.CA, good.Cert: client.Cert, good.Key: client.Key} {
		require.NoError(t, os.Rename(from, to))
	}
	_, err = p4v1.NewP4RuntimeClient(conn).Capabilities(t.Context(), &p4v1.CapabilitiesRequest{})
	assert.Equal(t, reached, status.Code(err))
}

func TestExpiryReadsCertificatesAndAuthorities(t *testing.T) {
	_, client := transporttest.Mutual(t)
	for _, file := range []string{client.Cert, client.CA} {
		expiry, err := transport.Expiry(file)
		require.NoError(t, err)
		assert.WithinDuration(t, time.Now().Add(time.Hour), expiry, time.Minute)
	}
	_, err := transport.Expiry(client.Key)
	assert.ErrorContains(t, err, "no PEM certificate")
}
