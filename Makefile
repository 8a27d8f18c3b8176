# `make demo` and `make test` need only Go. Each folder's own targets are in its .mk file.
GO ?= go
P4C ?= p4c-bm2-ss

.DEFAULT_GOAL := build
.PHONY: build demo test race vet p4 p4-v1model

build:
	CGO_ENABLED=0 $(GO) build -o pi2 ./cmd/pi2

demo:
	$(GO) run ./cmd/pi2 demo

test:
	$(GO) test ./...

race:
	$(GO) test -race -short ./...

vet:
	$(GO) vet ./...

# Regenerates the committed artefacts, and records the sources that they came from.
p4: p4-v1model

p4-v1model:
	cd p4/v1model && $(P4C) pi2.p4 -o pi2.json --p4runtime-files pi2.p4info.txtpb
	cd p4/v1model && LC_ALL=C sha256sum $$(LC_ALL=C ls ../include/*.p4 aqm/*.p4 *.p4) > sources.sha256

include $(wildcard */*.mk */*/*.mk)
