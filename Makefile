# `make demo` and `make test` need only Go. Each folder's own targets are in its .mk file.
GO ?= go
P4C ?= p4c-bm2-ss

.DEFAULT_GOAL := build
.PHONY: build demo test test-all test-packages test-lab race vet p4 p4-v1model

build:
	CGO_ENABLED=0 $(GO) build -o pi2 ./cmd/pi2

demo:
	$(GO) run ./cmd/pi2 demo

test:
	$(GO) test ./...

# These add the tests that take seconds. The lab runs alone, so that other tests do not make its
# runs inconclusive. If PI2_REQUIRE names netns, at least one of those must reach a verdict.
test-all test-packages test-lab race: export PI2_ALL := 1

test-all: test-packages
	$(MAKE) test-lab

test-packages:
	$(GO) test -timeout 20m $$($(GO) list ./... | grep -v '/sim/lab$$')

test-lab:
	PI2_REQUIRE="$(PI2_REQUIRE) $(if $(findstring netns,$(PI2_REQUIRE)),conclusive)" $(GO) test -timeout 20m ./sim/lab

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
