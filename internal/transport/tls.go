package transport

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/credentials"
)

func (s Security) serverConfig() (*tls.Config, error) {
	first, err := s.certificate()
	if err != nil {
		return nil, err
	}
	var current atomic.Pointer[tls.Certificate]
	current.Store(first)
	config := &tls.Config{
		MinVersion: tls.VersionTLS12,
		// Reading the files at each handshake picks up a renewed certificate.
		// While they are half written, the last good pair serves.
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			if renewed, err := s.certificate(); err == nil {
				current.Store(renewed)
			}
			return current.Load(), nil
		},
	}
	if s.CA != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		if config.ClientCAs, err = s.authority(); err != nil {
			return nil, err
		}
	}
	return config, nil
}

func (s Security) clientConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: s.ServerName}
	if s.Cert != "" || s.Key != "" {
		certificate, err := s.certificate()
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{*certificate}
	}
	if s.CA != "" {
		var err error
		if config.RootCAs, err = s.authority(); err != nil {
			return nil, err
		}
	}
	return config, nil
}

// renewing reads a client's TLS files at each handshake, so that gRPC's own reconnections use a renewed
// certificate. If the files are half written, it uses the ones read at Dial.
type renewing struct {
	credentials.TransportCredentials
	files Security
}

func (r renewing) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if config, err := r.files.clientConfig(); err == nil {
		return credentials.NewTLS(config).ClientHandshake(ctx, authority, conn)
	}
	return r.TransportCredentials.ClientHandshake(ctx, authority, conn)
}

// Expiry returns when a PEM file expires: with its first certificate that is not a CA or, in a file of CAs,
// with the last of them.
func Expiry(file string) (expiry time.Time, err error) {
	data, err := os.ReadFile(file)
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err == nil && !certificate.IsCA {
			return certificate.NotAfter, nil
		}
		if err == nil && certificate.NotAfter.After(expiry) {
			expiry = certificate.NotAfter
		}
	}
	if err == nil && expiry.IsZero() {
		err = fmt.Errorf("%s holds no PEM certificate", file)
	}
	return expiry, err
}

func (s Security) certificate() (*tls.Certificate, error) {
	if s.Cert == "" || s.Key == "" {
		return nil, errors.New("TLS needs both a certificate and its key")
	}
	certificate, err := tls.LoadX509KeyPair(s.Cert, s.Key)
	if err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w", s.Cert, s.Key, err)
	}
	return &certificate, nil
}

func (s Security) authority() (*x509.CertPool, error) {
	data, err := os.ReadFile(s.CA)
	if err != nil {
		return nil, fmt.Errorf("CA: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("CA: %s holds no PEM certificate", s.CA)
	}
	return pool, nil
}
