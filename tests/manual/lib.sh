# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# Each code block of README.md and under docs/ is fenced, and its info string says
# how it is checked.  Any other block fails.
#
#   console         A transcript, run in the VM.  "$ " begins a command and "> "
#                   continues it; the rest is its output, where "..." stands for
#                   any text or, alone on a line, for any lines.  A page's blocks
#                   share a shell, which starts in $SKL with skl just loaded.
#   console varies  The same, for real output whose numbers differ from run to run.
#   c               C at file scope.  A page's blocks are compiled as one file.
#   c body          Statements, compiled in a function that has a "map" and
#                   returns an int.
#   LANG from=PATH  A quotation, which must stand in that file line for line.
#   sh host         Commands for the reader's machine.  They are not run, but
#                   the targets that they give to make must exist.
#   text            A picture or output, with no command in it.

pages() {
	for page in "$TOP/README.md" "$TOP"/docs/*.md "$TOP"/docs/internals/*.md; do
		[ ! -e "$page" ] || echo "$page"
	done
}

# split_page PAGE: put its blocks in blocks/, and list them in blocks/index.
split_page() {
	rm -rf blocks
	mkdir blocks
	awk -v dir=blocks -f "$TOP/tests/manual/blocks.awk" "$1" >blocks/index
}

# quoted BLOCK FILE
quoted() {
	nl='
'
	grep -q . "$1" && case $nl$(cat "$2")$nl in
	*"$nl$(cat "$1")$nl"*) ;;
	*) false ;;
	esac
}

# targets_exist BLOCK: a make that is sent to another directory is not ours.
targets_exist() {
	sed -E -e 's/(^| )#.*//' -e 's/"[^"]*"//g' -e 's/&&|[;|]/\n/g' "$1" | grep -v ' -C' |
		sed -En 's/^ *(\$ )?(sudo )?([A-Z_]+=[^ ]* )*make //p' | tr ' ' '\n' |
		grep -Ex '[a-z][a-z-]*' | while read -r target; do
		grep -Eq "^([a-z-]+ )*$target( [a-z-]+)*:" "$TOP/Makefile" || exit
	done
}

no_commands() {
	! grep -q '^\$ ' "$1"
}

begins_with_command() {
	head -n 1 "$1" | grep -q '^\$ '
}

# check_blocks PAGE: all that takes neither a compiler nor a VM.
check_blocks() {
	split_page "$1"
	while read -r line info; do
		name=${1#"$TOP"/}:$line block=blocks/$line
		case $info in
		c | "c body") ;;
		console | "console varies")
			check "$name: begins with a command" begins_with_command "$block"
			;;
		*" from="*) check "$name: quotes ${info#*=}" quoted "$block" "$TOP/${info#*=}" ;;
		"sh host") check "$name: its make targets exist" targets_exist "$block" ;;
		text) check "$name: holds no command" no_commands "$block" ;;
		*) fail "$name: nothing checks a block marked '$info'" "see tests/manual/lib.sh" ;;
		esac
	done <blocks/index
}

# c_source PAGE: print its C, such that the compiler's messages name the page.
c_source() {
	split_page "$1"
	printf '#include <linux/%s.h>\n' module rcupdate_wait skl slab
	while read -r line info; do
		case $info in
		c) before='' after='' ;;
		"c body")
			# Some warnings are given only for code that is emitted.
			before="static __used int body_$line(struct skl_map *map) { {" after='} return 0; }'
			;;
		*) continue ;;
		esac
		printf '%s\n#line %d "%s"\n' "$before" $((line + 1)) "${1#"$TOP"/}"
		cat "blocks/$line"
		echo "$after"
	done <blocks/index
}

# compile KERNEL PAGE...: as a module's objects, one for each page that has any C.
compile() {
	kernel=$("$TOP/scripts/kernel.sh" "$1") objects=
	shift
	rm -rf module
	mkdir module
	for page; do
		object=page_$(basename "$page" .md).o
		c_source "$page" >"module/${object%o}c"
		! grep -q '^#line' "module/${object%o}c" || objects="$objects $object"
	done
	cat >module/Kbuild <<-END
		obj-m := $objects
		ccflags-y := -I$TOP/include -Werror -Wno-unused-function -Wno-unused-variable
	END
	# shellcheck disable=SC2086 # a list
	[ -n "$objects" ] && make -s -k -C "$kernel/build" M="$PWD/module" $objects
}

# run_transcripts PAGE: print a result for each command.
run_transcripts() {
	split_page "$1"
	blocks=$(awk '$2 == "console" { print "mark=" $3, "blocks/" $1 }' blocks/index)
	[ -n "$blocks" ] || return 0
	script=$PWD/script
	# shellcheck disable=SC2086 # a list
	awk -f "$TOP/tests/manual/transcript.awk" $blocks >"$script"
	load skl
	(cd "$SKL" && exec sh "$script") >output 2>&1 </dev/null
	cut -d ' ' -f 1 /proc/modules >loaded
	while read -r module; do
		unload "$module"
	done <loaded
	# shellcheck disable=SC2086
	awk -v page="${1#"$TOP"/}" -v output=output -f "$TOP/tests/manual/transcript.awk" $blocks ||
		fail "$1: compare the output"
}
