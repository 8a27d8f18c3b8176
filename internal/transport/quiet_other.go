//go:build !linux

package transport

import "google.golang.org/grpc/credentials"

func quietly(inner credentials.TransportCredentials) credentials.TransportCredentials { return inner }
