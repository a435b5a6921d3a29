#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# "make proof": check the theorems, replay the C against the model, and see that the
# replay refuses each seeded fault that breaks a rule.
#
#   run.sh OUT                         all of that
#   run.sh OUT replay FAULT [ARG...]   one replay, with the explorer's ARGs; FAULT may be ""

set -u
out=$1
shift
cd "$(dirname "$0")" || exit

# What the explorer runs for the replay, longest first.  Together these have every scenario
# on every variant.  A random scenario ignores --bound, but at 0 it may stop after few seeds
# without having reached all that it is meant to.
replays=(
	"--basic --bound=1 !(random*|three-*|wide-*)"
	"--bound=0 !(random*)"
	"--seeds=1 --bound=0 random-wide*"
	"--seeds=1 --bound=0 random random-!(wide*)"
	"--basic --bound=1 three-* wide-*"
	"--bound=1 hazard-*"
	"--basic --bound=2 hazard-[!4] paper-1 range-hazard-3"
)

# The patches in tools/explore/faults that take the C out of the protocol.  The others
# spoil its progress, its hints or its background work, of which the model says nothing.
faults=(
	rule-1 rule-1-run rule-1-unlinked rule-2 rule-3 rule-4 rule-5 rule-6 rule-7 rule-8
	rule-8-successor range-overlap range-dead-refusal range-rule-3 range-resume pair-resume
	pop-last-once pop-near-bound pop-near-gives-up
	aim-marked aim-unmarks base-first insert-overwrites key-rewritten late-successor
	check-keeps-key wide-put-first wide-finger-no-ref
	iter-delete-by-key iter-delete-late iter-delete-neighbour range-node-short
	pause-no-copy pause-skips-neighbour pause-leaks range-delete-unheld
	many-marked many-trusts-leaf reverse-marked reverse-trusts-leaf head-early
)

# A fault is run on three variants, with one preemption, in the scenarios that it names.
# These few need more.  The replays above accept all these runs of the code as it is.
declare -A fault_args=(
	[rule-1-run]="--basic --seeds=1 --bound=0 random"
	[rule-3]="--basic --bound=2 hazard-3"
	[range-rule-3]="--basic --bound=2 range-hazard-3"
	[rule-6]="--basic --bound=1 three-deletes"
	[wide-put-first]="--seeds=1 --bound=0 random-wide"
)

build() {
	MAKEFLAGS='' make --no-print-directory "$@"
}

# report NAME LOG COMMAND...: one line for the command, and its log if it fails.
report() {
	local name=$1 log=$2

	shift 2
	if "$@" >"$log" 2>&1; then
		echo "ok - $name$(sed -n 's/^verdict//p' "$log")"
	else
		printf 'not ok - %s\n%s\n' "$name" "$(sed 's/^/    /' "$log")"
		return 1
	fi
}

# closed NAME [SENTENCES]: does the theorem depend on no axiom, and on nothing admitted?
closed() {
	local dir=$out/assumptions answer

	mkdir -p "$dir"
	printf '%s\n' "From Skl Require Import Spec Main Examples. ${2-}" \
		"Check @$1. Print Assumptions $1." >"$dir/$1.v"
	answer=$(coqc -q -noglob -Q "$out" Skl "$dir/$1.v" | tr -s ' \n' ' ')
	echo "$answer"
	[[ $answer =~ ^@?$1(\ :.*)\ Closed\ under\ the\ global\ context\ $ ]] || return
	# An example's statement is its whole script.
	echo "verdict${BASH_REMATCH[1]##*"(play "*}; assumptions: none"
}

notices_admitted() {
	local answer

	! answer=$(closed cheat 'Lemma gap : False. Admitted. Definition cheat := conj gap I.') &&
		[[ $answer == *"Axioms: gap"* ]]
}

# The library is Debian's, so only our own files are checked again.
second_opinion() {
	local file modules=() summary

	for file in *.v; do
		modules+=(-norec "Skl.${file%.v}")
	done
	summary=$(coqchk -silent -o -Q "$out" Skl "${modules[@]}" 2>&1) || {
		echo "$summary"
		return 1
	}
	! grep 'Skl\.' <<<"$summary"
}

check_theorems() {
	local name

	report "Coq $(coqc -print-version | cut -d' ' -f1) accepts every file" "$logs/coq" \
		build BUILD="${out%/*}" theorems || return
	while read -r name; do
		report "$name" "$logs/$name" closed "$name"
	done < <(sed -n 's/^Theorem \([a-z0-9_]*\).*/\1/p' Main.v Examples.v)
	report "an admitted lemma would be noticed" "$logs/admitted" notices_admitted
	report "coqchk agrees, and finds no axiom of ours" "$logs/coqchk" second_opinion
}

explorer() {
	echo "$out/explore/${1:+faults/$1/}explore"
}

build_explorer() {
	build -C ../tools/explore BUILD="$out" TRACE=1 "${@:2}" "$(explorer "$1")"
}

# replay FAULT ARG...: returns 1 if the model refuses the trace, and 2 if it has no verdict.
replay() {
	local status

	"$(explorer "$1")" --jobs=1 "${@:2}" 3>&1 >/dev/null | "$out/replay"
	status=("${PIPESTATUS[@]}")
	((status[1] == 1)) && return 1
	((status[0] == 0 && status[1] == 0)) || return 2
}

accepts() {
	local args result

	read -ra args <<<"$1"
	result=$(replay "" "${args[@]}") || {
		echo "$result"
		return 1
	}
	echo "$result"
	echo "verdict: $(sed -n 's/^accepted //p' <<<"$result")"
}

refuses() {
	local scenarios args result

	scenarios=$(sed -n 's/^Scenarios://p' "../tools/explore/faults/$1.patch")
	read -ra args <<<"${fault_args[$1]:---basic --bound=1 $scenarios}"
	build_explorer "$1" || return
	result=$(replay "$1" "${args[@]}")
	(($? == 1)) || {
		echo "$result"
		return 1
	}
	echo "verdict $(sed -n 's/^refused //p' <<<"$result")"
}

# A trace that is cut short, or has a line that is not understood, must not pass.
rejects_nonsense() {
	local start="program none 0 0 1 2 0" trace

	printf '%s\n' "$start" end | "$out/replay" || return
	for trace in "" "$start" "$start,0 shrug,end" "$start,0 load 0 0 1,end" "$start,step 2,end"; do
		tr , '\n' <<<"$trace" | "$out/replay"
		(($? == 2)) || return
	done
}

run_job() {
	case $1 in
	theorems) check_theorems ;;
	nonsense) report "a malformed trace is an error" "$logs/nonsense" rejects_nonsense ;;
	[0-9]*) report "replay of ${replays[$1]}" "$logs/replay-$1" accepts "${replays[$1]}" ;;
	*) report "seeded fault $1 is refused" "$logs/$1" refuses "$1" ;;
	esac
}

# sum LABEL: add up the replays' lines of "LABEL COUNT NAME".
sum() {
	awk -v label="$1" '$1 == label { n = $2; $1 = $2 = ""; total[substr($0, 3)] += n }
		END { for (name in total) printf "%12d %s\n", total[name], name }' "$logs"/replay-* |
		sort -k2
}

# A replay that never took an action would say nothing about it.  The C has no use for Skip.
takes_every_action() {
	sed -n '/^Inductive action/,/\.$/s/^| \([A-Za-z]*\).*/\1/p' Model.v | grep -vx Skip | sort |
		diff - <(sum taken | awk '{ print $2 }' | sort)
}

# Without a wrapper, a call's accesses would be replayed but its result would not be.
wraps_every_call() {
	local no_result='create|destroy|count|get_stats|node_alloc|node_free|call_rcu'

	no_result+='|iter_init_range|iter_resched|iter_exit'

	! comm -23 <(nm -u "$out/explore/calls.o" | sed -n 's/.* U skl_//p' | sort) \
		<(nm "$out/explore/trace.o" | sed -n 's/.* T __wrap_skl_//p' | sort) |
		grep -Fxf <(grep -Po '\bskl_\K\w+(?=\()' ../include/linux/skl.h) | grep -Evx "$no_result"
}

run_all() {
	local job

	for job in theorems "${!replays[@]}" "${faults[@]}" nonsense; do
		while (($(jobs -rp | wc -l) >= $(nproc))); do
			wait -n
		done
		{ run_job "$job"; touch "$logs/$job.done"; } &
	done
	wait
	for job in theorems "${!replays[@]}" "${faults[@]}" nonsense; do
		[[ -e $logs/$job.done ]] || echo "not ok - $job did not finish"
	done
	report "the C takes every action of the model" "$logs/actions" takes_every_action
	report "each public call that the explorer makes is traced" "$logs/wrappers" wraps_every_call
	printf '\nLines that the replays passed over:\n%s\n\n' "$(sum skipped)"
}

build BUILD="${out%/*}" "$out/replay" && build_explorer "" -j"$(nproc)" || exit
if [[ ${1-} == replay ]]; then
	build_explorer "$2" && replay "${@:2}"
	exit
fi

logs=$out/logs
rm -rf "$logs"
mkdir -p "$logs"
run_all | tee "$logs/results"
failed=$(grep -c '^not ok' "$logs/results")
echo "$(grep -c '^ok' "$logs/results") passed, $failed failed"
((failed == 0))
