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
			for link in $(grep -o '](\([^):#]\+\)[)#]' "$1" | sed "s,^..,$(dirname "$1")/,; s/.$//" | xargs -r realpath --relative-to=.); do
				copy "$link"
			done
			;;
		esac
	fi
}

copy README.md
copy docs
copy examples
for source in $(find p4 -name '*.p4'); do
	copy "$source"
done
