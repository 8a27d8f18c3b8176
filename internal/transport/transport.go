// Package transport holds the rules for every connection that pi2 makes or
// accepts: TLS or else loopback, and messages of bounded size.
package transport

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

const (
	// MaxMessage bounds a gRPC message that is received. The largest in real use
	// are a pipeline and a read of a whole counter.
	MaxMessage = 16 << 20
	// maxStreams bounds the calls in progress on one connection.
	maxStreams = 256
	// window is fixed, because gRPC would otherwise spend a ping on measuring
	// the path at every tick.
	window = 1 << 20
)

// PortsHeader is the gRPC header in which pi2's own switches list their ports, as in
// "1,2,5", when asked for their pipeline. P4Runtime has no way to.
const PortsHeader = "pi2-ports"

// AnyIDMayLead is how pi2's own switches say that there is no primary. It tells a controller
// that election id 0 will do, which not every switch accepts.
const AnyIDMayLead = "there is no primary, and any election id may lead"

// ErrPlaintext refuses an address that would carry plaintext beyond loopback.
var ErrPlaintext = errors.New("not a loopback address: use TLS, or allow plaintext with --insecure")

// Security says how one end of a connection is protected. Files are in PEM.
type Security struct {
	// Cert and Key identify this end. A client needs them only for mutual TLS.
	Cert, Key string
	// CA is what the other end's certificate must be signed by. On a server it
	// turns mutual TLS on; a client without it trusts the system's roots.
	CA string
	// ServerName is the name that a client expects, if not the address's host.
	ServerName string
	// Insecure allows plaintext beyond loopback.
	Insecure bool
}

// Enabled reports whether TLS is asked for.
func (s Security) Enabled() bool {
	return s.Cert != "" || s.Key != "" || s.CA != "" || s.ServerName != ""
}

// AddServerFlags defines the flags of a command that listens.
func (s *Security) AddServerFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.Cert, "tls-cert", "", "serve TLS with the certificate in this PEM `file`")
	flags.StringVar(&s.Key, "tls-key", "", "PEM `file` with the key of --tls-cert")
	flags.StringVar(&s.CA, "tls-ca", "", "require client certificates signed by the CA in this PEM `file`")
	flags.BoolVar(&s.Insecure, "insecure", false, "allow plaintext on an address other than loopback")
}

// AddClientFlags defines the flags of a command that connects.
func (s *Security) AddClientFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.CA, "tls-ca", "", "use TLS, and trust the CA in this PEM `file`")
	flags.StringVar(&s.Cert, "tls-cert", "", "PEM `file` with a client certificate, for mutual TLS")
	flags.StringVar(&s.Key, "tls-key", "", "PEM `file` with the key of --tls-cert")
	flags.StringVar(&s.ServerName, "tls-server-name", "", "use TLS, and expect this `name` in the server's certificate")
	flags.BoolVar(&s.Insecure, "insecure", false, "allow plaintext on an address other than loopback")
}

// CheckAddress refuses an address that is not HOST:PORT and, unless Insecure is set, plaintext beyond
// loopback. It opens no file and no socket.
func (s Security) CheckAddress(address string) error {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(host, "/ ") {
		return fmt.Errorf("%q is not an address like 127.0.0.1:9559", address)
	}
	if !s.Enabled() && !s.Insecure && !isLoopback(host) {
		return fmt.Errorf("%s is %w", address, ErrPlaintext)
	}
	return nil
}

// isLoopback trusts no name but localhost, since what a name resolves to can change.
func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// ServerTLS checks a listening address and returns its TLS configuration, which
// is nil for plaintext.
func (s Security) ServerTLS(address string) (*tls.Config, error) {
	if err := s.CheckAddress(address); err != nil || !s.Enabled() {
		return nil, err
	}
	return s.serverConfig()
}

// ClientTLS checks an address to connect to and returns its TLS configuration,
// which is nil for plaintext.
func (s Security) ClientTLS(address string) (*tls.Config, error) {
	if err := s.CheckAddress(address); err != nil || !s.Enabled() {
		return nil, err
	}
	return s.clientConfig()
}

// ServerOptions checks the address that a P4Runtime server will listen on, and returns its options. An error
// means bad input from the user.
func (s Security) ServerOptions(address string) ([]grpc.ServerOption, error) {
	config, err := s.ServerTLS(address)
	if err != nil {
		return nil, err
	}
	return append(ServerLimits(), grpc.Creds(transportCredentials(config))), nil
}

// ServerLimits are the options of every P4Runtime server, however it is protected.
func ServerLimits() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.ForceServerCodecV2(codec),
		grpc.MaxRecvMsgSize(MaxMessage),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.StaticStreamWindowSize(window),
		grpc.StaticConnWindowSize(window),
		// A client whose host has died must not hold its stream for ever.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 10 * time.Second, Timeout: 10 * time.Second}),
		// By default gRPC cuts off a client that pings more often than every five minutes.
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Millisecond, PermitWithoutStream: true}),
	}
}

// Dial returns a gRPC client for an address, which connects when first used. Each
// connection reads the certificates anew, and so picks up renewed ones.
func (s Security) Dial(address string) (*grpc.ClientConn, error) {
	config, err := s.ClientTLS(address)
	if err != nil {
		return nil, err
	}
	protection := transportCredentials(config)
	if config != nil {
		protection = renewing{protection, s}
	}
	return grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(protection),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessage), grpc.ForceCodecV2(codec)),
		grpc.WithStaticStreamWindowSize(window),
		grpc.WithStaticConnWindowSize(window),
		// A control loop has no time for a detour through HTTPS_PROXY.
		grpc.WithNoProxy(),
	)
}

func transportCredentials(config *tls.Config) credentials.TransportCredentials {
	if config == nil {
		return insecure.NewCredentials()
	}
	return credentials.NewTLS(config)
}
