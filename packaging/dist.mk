# `make dist` fills dist/ with a tarball for each platform, a .deb for each Linux
# one, and their checksums. It needs Go, git and GNU tar. One platform alone:
#   make dist PLATFORMS=linux/amd64
PLATFORMS ?= linux/amd64 linux/arm64 darwin/arm64

# A tagged commit is its tag. Any other sorts after the last tag, for dpkg too.
RELEASE_TAG = $(shell git describe --tags --abbrev=0 --match 'v[0-9]*' 2>/dev/null || echo v0.0.0)
SNAPSHOT = $(shell git describe --tags --exact-match --match 'v[0-9]*' >/dev/null 2>&1 || \
	TZ=UTC git log -1 --abbrev=12 --date=format-local:%Y%m%d%H%M%S --format=+git%cd.%h)
VERSION ?= $(RELEASE_TAG:v%=%)$(SNAPSHOT)
COMMIT ?= $(shell git describe --always --dirty --abbrev=40 --exclude '*' 2>/dev/null || echo unknown)
# Files carry the commit's time, so that one commit always gives the same bytes.
SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || date +%s)

.PHONY: dist
dist:
	GO='$(GO)' NFPM='$(NFPM)' VERSION='$(VERSION)' COMMIT='$(COMMIT)' SOURCE_DATE_EPOCH='$(SOURCE_DATE_EPOCH)' \
		sh packaging/dist.sh $(PLATFORMS)

# Renews the profile that guides the compiler in `make dist`. It is not named default.pgo,
# because `go test` would then compile everything twice.
.PHONY: pgo
pgo:
	mkdir -p build
	$(GO) test -trimpath -run '^$$' -bench 'Flows|Duration' -benchtime 2x -o build/sim.test -cpuprofile packaging/pi2.pgo ./sim
