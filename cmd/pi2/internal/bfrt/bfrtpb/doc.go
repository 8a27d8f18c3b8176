// Package bfrtpb holds the messages of BF Runtime, the gRPC service of a Tofino's bf_switchd.
package bfrtpb

// This needs protoc and protoc-gen-go.
//go:generate protoc --go_out=. --go_opt=paths=source_relative bfrt.proto

// Service is the full name of the gRPC service.
const Service = "bfrt_proto.BfRuntime"
