# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# The parsers' properties (tools/fuzz/properties.c) on seeded input.
. lib.sh

check "the parsers follow the grammar, however the input is split" \
	make -s -C "$TOP/tools/fuzz" BUILD="$BUILD" split

# broken NAME PROPERTY FILE SED-SCRIPT: a parser with that change must break that property.
broken() {
	cp "$TOP/debugfs/parse.h" .
	sed "$4" "$TOP/debugfs/$3.c" >broken.c
	parsers=$PWD/broken.c
	for file in lines table fields options words; do
		[ $file = "$3" ] || parsers="$parsers $TOP/debugfs/$file.c"
	done
	refused "caught: $1" "broken property: $2" make -s -C "$TOP/tools/fuzz" BUILD="$PWD" \
		PARSERS="$parsers" -W "$PWD/broken.c" split
}

grammar="(the grammar|a refusal)"
broken "a carriage return forgotten between writes" "the split" lines \
	's/^\twhile (count--/\tlines->cr = false;\n&/'
broken "hex read as decimal" "($grammar|lines mean)" words 's/hex ? 16 : 10/10/'
broken "a range that may run backwards" "$grammar" fields 's/key->key > key->subkey/false/'
broken "two plain numbers read as a range" "$grammar" fields 's/bare && count == 2/false/'
broken "a header on any line" "$grammar" table '/lines->begun = true/d'
finish
