#!/bin/sh
# Builds dist/ for the OS/ARCH pairs given. dist.mk sets the variables.
set -eu
umask 022

# Each platform is laid out here in turn; nfpm.yaml reads from the same place.
stage=build/dist/pi2
stamp=github.com/pi2-aqm/pi2/internal/version
ldflags="-s -w -X $stamp.release=v$VERSION -X $stamp.commit=$COMMIT"

stage_common_files() {
	mkdir -p "$stage/completions"
	cp -R LICENSE deploy "$stage"
	find "$stage" -name '*.go' -delete
	sh packaging/manual.sh build/dist/manual
	cp -R build/dist/manual/. "$stage"
	# The binary for another platform cannot run here to print these.
	$GO build -buildvcs=false -ldflags "$ldflags" -o build/dist/host-pi2 ./cmd/pi2
	for shell in bash zsh fish; do
		build/dist/host-pi2 completion "$shell" >"$stage/completions/pi2.$shell"
	done
	build/dist/host-pi2 man "$stage/man1"
	gzip -9n "$stage"/man1/*
}

# A static binary carries its dependencies, so it must carry their licences.
licences() {
	{
		echo "Go $($GO env GOROOT)"
		$GO list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/pi2
	} | LC_ALL=C sort -u | while read -r module folder; do
		for file in "$folder"/LICEN[CS]E* "$folder"/COPYING* "$folder"/NOTICE*; do
			if [ -f "$file" ]; then
				printf '==== %s: %s\n\n' "$module" "${file##*/}"
				cat "$file"
				echo
			fi
		done
	done
}

stage_binary() (
	export GOOS="$1" GOARCH="$2" CGO_ENABLED=0
	$GO build -trimpath -buildvcs=false -pgo packaging/pi2.pgo -ldflags "$ldflags" -o "$stage/pi2" ./cmd/pi2
	licences >"$stage/THIRD-PARTY-LICENSES"
)

pack_tarball() {
	name="pi2_${VERSION}_$1_$2"
	tar --create --directory "${stage%/*}" --transform "s|^pi2|$name|" --sort=name \
		--owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" \
		--use-compress-program 'gzip -n' --file "dist/$name.tar.gz" pi2
}

rm -rf dist build/dist
mkdir dist
# The manual links to Go files, whose copies must not be taken for packages.
trap 'rm -rf build/dist' EXIT
stage_common_files
for platform in "$@"; do
	os=${platform%/*}
	arch=${platform#*/}
	echo "Building pi2 $VERSION for $platform" >&2
	stage_binary "$os" "$arch"
	pack_tarball "$os" "$arch"
	if [ "$os" = linux ]; then
		ARCH=$arch $NFPM package --config packaging/nfpm.yaml --packager deb --target dist/
	fi
done
(cd dist && sha256sum pi2_* >SHA256SUMS)
