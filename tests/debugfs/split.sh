# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# The parsers' properties (tools/fuzz/properties.c) on seeded input.
. lib.sh

check "the parsers follow the grammar, however the input is split" \
	make -s -C "$TOP/tools/fuzz" BUILD="$BUILD" split

# broken NAME PROPERTY SED-SCRIPT: a parser with that change must break that property.
broken() {
	cp "$TOP/debugfs/parse.h" .
	sed "$3" "$TOP/debugfs/parse_line.c" >broken.c
	refused "caught: $1" "broken property: $2" make -s -C "$TOP/tools/fuzz" BUILD="$PWD" \
		PARSERS="$PWD/broken.c $TOP/debugfs/parse_options.c" -W "$PWD/broken.c" split
}

broken "a carriage return forgotten between writes" "the split" \
	's/^\twhile (count--/\tlines->cr = false;\n&/'
broken "hex read as decimal" "(the grammar|a refusal|lines mean)" 's/hex ? 16 : 10/10/'
broken "a range that may run backwards" "(the grammar|a refusal)" 's/key->key > key->subkey/false/'
broken "a header on any line" "(the grammar|a refusal)" '/lines->header = false/d'
finish
