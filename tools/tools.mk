# Each tool is pinned in a module of its own, so that its dependencies stay out
# of pi2's. Go builds it on first use. To use a ready binary instead:
#   make lint GOLANGCI_LINT=golangci-lint
# To move to another version, run `go get -tool PACKAGE@VERSION` in its folder.
GOLANGCI_LINT ?= $(GO) tool -modfile=tools/golangci-lint/go.mod golangci-lint
NFPM ?= $(GO) tool -modfile=tools/nfpm/go.mod nfpm

.PHONY: lint
lint:
	$(GOLANGCI_LINT) run ./...
