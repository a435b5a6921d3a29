# SPDX-License-Identifier: GPL-2.0-only
#
# Turn the "console" blocks that blocks.awk wrote into a shell script or, given
# what that script printed, print a result for each command.
#
#   awk -f transcript.awk BLOCK...
#   awk -v page=NAME -v output=FILE -f transcript.awk BLOCK...
#
# In the blocks that follow an argument mark=varies, one number is as good as another.

function trimmed(line) {
	sub(/[ \t]+$/, "", line)
	return line
}

function without_numbers(line) {
	gsub(/ *(0x[0-9a-f]+|[0-9]+)/, " 0", line)
	return line
}

function line_matches(c, pattern, line) {
	if (varies[c]) {
		pattern = without_numbers(pattern)
		line = without_numbers(line)
	}
	gsub(/\.\.\./, "\001", pattern)
	gsub(/[][\\.^$*+?(){}|]/, "\\\\&", pattern)
	gsub(/\001/, ".*", pattern)
	return line ~ "^" pattern "$"
}

# Does command c's output from line g on fit the manual's from line w on?
function fits(c, w, g) {
	for (; w <= wants[c] && want[c, w] != "..."; w++)
		if (g > gots[c] || !line_matches(c, want[c, w], got[c, g++]))
			return 0
	if (w > wants[c])
		return g > gots[c]
	for (; g <= gots[c] + 1; g++)
		if (fits(c, w + 1, g))
			return 1
	return 0
}

function read_output(    c, line, ended) {
	for (c = 1; (getline line <output) > 0; c += ended) {
		if ((ended = match(line, /@status [0-9]+$/) > 0)) {
			status[c] = substr(line, RSTART + 8) + 0
			line = substr(line, 1, RSTART - 1)
		}
		# At a prompt, the shell names no script and no line.
		sub(/^[^ ]*script: ([a-z]+: )?line [0-9]+: /, "sh: ", line)
		if (!ended || line != "")
			got[c, ++gots[c]] = trimmed(line)
	}
}

# A command may fail only where the manual shows what it says then.
function judge(c,    ok, i) {
	ok = (c in status) && fits(c, 1, 1) && (!status[c] || (wants[c] && gots[c]))
	print (ok ? "ok" : "not ok") " - " page ":" where[c] ": " title[c]
	if (ok)
		return
	for (i = 1; i <= wants[c]; i++)
		print "#   expected: " want[c, i]
	for (i = 1; i <= gots[c] && i <= 40; i++)
		print "#        got: " got[c, i]
	print "#     status: " (c in status ? status[c] : "none")
}

/^\$ / {
	n++
	title[n] = command[n] = substr($0, 3)
	varies[n] = mark == "varies"
	where[n] = FILENAME
	sub(/.*\//, "", where[n])
	where[n] += FNR
	next
}
/^>( |$)/ && !wants[n] { command[n] = command[n] "\n" substr($0, 3); next }
{ want[n, ++wants[n]] = trimmed($0) }

END {
	if (output != "")
		read_output()
	for (c = 1; c <= n; c++)
		if (output != "")
			judge(c)
		else
			print command[c] "\necho \"@status $?\""
}
