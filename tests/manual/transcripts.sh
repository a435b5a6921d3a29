# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# needs: DEBUG_FS
# thread: single
#
# The manual's transcripts give the output that it shows.
. lib.sh
. "$TOP/tests/manual/lib.sh"

for page in $(pages); do
	run_transcripts "$page"
	[ "$page" != "$TOP/docs/samples.md" ] ||
		matches "the tracker counts its 2,000 files" \
			'^[0-9]* 20[0-9][0-9] shmem_alloc_inode' "$(cat output)"
done

# The comparison itself.  Each command's comment is the verdict that it must get.
cat >known.md <<'END'
```console varies
$ echo 12 f+0x1a # good
7 f+0x3
$ echo 12 g+0x1a # bad
12 f+0x1a
```
```console
$ seq 5 # good
1
...
5
$ printf '%s\n' 'a[1]* took 7 s' \
> '(b|\)' # good
a[1]* took ... s
(b|\)
$ printf unended # good
unended
$ echo 2>&1 >/none/file # good
sh: can't create /none/file: nonexistent directory
$ echo abc # bad
a.c
$ echo 12 # bad
1
$ seq 2 # bad
1
$ seq 1 # bad
1
2
$ seq 5 # bad
...
4
$ false # bad
$ exit # bad
```
END
equal "wrong output and silent failure are told from right output" \
	"$(sed -n -e 's/.*# good$/ok/p' -e 's/.*# bad$/not ok/p' known.md)" \
	"$(run_transcripts known.md | sed -n 's/ - known.md.*//p')"
finish
