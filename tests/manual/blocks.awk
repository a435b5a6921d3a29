# SPDX-License-Identifier: GPL-2.0-only
#
# Write each code block of a Markdown page to the file DIR/LINE, where LINE is
# that of its opening fence, and print "LINE INFO-STRING" for it.
#
#   awk -v dir=DIR -f blocks.awk PAGE

fence != "" {
	if ($0 ~ "^[ \t]*" fence "+[ \t]*$") {
		close(file)
		print start, info
		fence = blank = ""
	} else {
		print substr($0, indent + 1) >file
	}
	next
}

/^[ \t]*(```+[^`]*|~~~.*)$/ {
	match($0, /```+|~~~+/)
	fence = substr($0, RSTART, RLENGTH)
	info = substr($0, RSTART + RLENGTH)
	indent = RSTART - 1
	start = NR
	file = dir "/" NR
	printf "" >file
	next
}

blank && /^(    |\t)/ { print NR, "(indented)" }
{ blank = !NF }

END { if (fence != "") print start, "(never closed)" }
