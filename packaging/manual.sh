#!/bin/sh
# Copies the manual into the folder given, with every file that it links to, and all that
# the examples need to compile.
set -eu
to=$1

copy() {
	if [ -d "$1" ]; then
		for file in "$1"/*; do
			copy "$file"
		done
	elif [ ! -e "$to/$1" ]; then
		mkdir -p "$to/$(dirname "$1")"
		cp "$1" "$to/$1"
		case $1 in *.md)
			grep -o '](\([^):#]\+\)[)#]' "$1" | sed "s,^..,$(dirname "$1")/,; s/.$//" | xargs -r realpath --relative-to=. |
				while read -r link; do
					copy "$link"
				done
			;;
		esac
	fi
}

copy README.md
copy CHANGELOG.md
copy SECURITY.md
copy docs
copy examples
find p4 -name '*.p4' | while read -r source; do
	copy "$source"
done
