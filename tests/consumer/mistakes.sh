# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: host
# needs: debian
# timeout: 1800
#
# A consumer's mistakes are loud: they do not compile, do not load, or are reported.
. lib.sh
. "$TOP/tests/manual/lib.sh"

# body STATEMENTS: compile them as a block of the manual, where a warning is an error.
body() {
	printf '%s\n' '```c body' 'struct skl_iter it; void *v[2];' "$1" '```' >body.md
	compile stock-6.12 body.md
}

check "cond_resched_rcu() compiles beside a loop, and loops nest" body \
	'struct skl_iter in; skl_for_each(map, &it) skl_for_each(map, &in) { } cond_resched_rcu();'
refused "it does not inside one" "called object .*cond_resched_rcu" body \
	'skl_for_each(map, &it) cond_resched_rcu();'
ignored=$(body 'skl_insert(map, 1, NULL, 0); skl_store(map, 1, NULL, v, 0);
	skl_get_or_insert(map, 1, NULL, v, 0); skl_insert_range(map, 1, 2, NULL, NULL, 0);' 2>&1)
for call in insert store get_or_insert insert_range; do
	matches "an ignored skl_$call() warns" "ignoring return value of [^a-z]*skl_${call}[^_]" "$ignored"
done
refused "a pair is no u64" "incompatible types" body 'u64 key = skl_pair_key(1, 2);'
refused "an old comparator does not compile" "incompatible pointer type" body \
	'int (*old)(u64, u64, void *) = NULL; struct skl_params params = { .cmp = old };'
refused "nor a search for an array of u32" "void value" body \
	'u32 keys[2] = { }; skl_search_many(map, keys, v, 2);'
refused "nor for strings with no pointers to them" "array type" body \
	'char keys[2][8] = { }; skl_search_many(map, keys, v, 2);'

export KERNEL=kasan MODULES=tests/consumer BUILD="$BUILD/mistakes"
"$TOP/scripts/guest.sh" kasan || bail "build the modules"

# consumer NAME SCRIPT: build NAME.ko against a header and exports that sed has edited.
consumer() {
	mkdir -p "$1/include/linux"
	sed "$2" "$TOP/include/linux/skl.h" >"$1/include/linux/skl.h"
	sed "$2" "$BUILD/kasan/modules/Module.symvers" >"$1/skl.symvers"
	cp "$TOP/samples/hello/skl_hello.c" "$1/$1.c"
	printf '%s\n' "obj-m := $1.o" "ccflags-y := -I$PWD/$1/include" >"$1/Kbuild"
	make -s -C "$("$TOP/scripts/kernel.sh" kasan)/build" M="$PWD/$1" \
		KBUILD_EXTRA_SYMBOLS="$PWD/$1/skl.symvers" modules || bail "build $1.ko"
}

consumer current ''
consumer other 's/SKL_[0-9][0-9]*_[0-9][0-9]*/SKL_0_0/'
consumer first '/import_ns/d; s/SKL_[0-9][0-9]*_[0-9][0-9]*$//'

# The console is off, or the runner would stop the machine soon after the first warning.
cat >guest.sh <<'END'
dmesg -c >/dev/null
dmesg -n 1
for name in current other first; do
	insmod /in/$name.ko && echo "$name loads"
done
for test in wrong_kinds loop_forgets_to_pause short_loop_is_atomic node_is_used_again; do
	modprobe skl_promises test=$test && rmmod skl_promises
done
dmesg
dmesg -n 7
END
log=$(IN="current/current.ko other/other.ko first/first.ko" "$TOP/scripts/run.py" guest.sh 2>&1)
echo "$log"

count() {
	echo "$log" | grep -c "$1"
}

equal "only a consumer of this version loads" "current loads" "$(echo "$log" | grep ' loads$')"
for name in other first; do
	matches "$name: the log says why not" "$name: .* namespace SKL_.* does not import" "$log"
done
equal "a key of the wrong kind warns once" 1 "$(count "skl: this map's key is")"
equal "a loop that did not pause is reported once" 1 "$(count 'skl: a loop left its read-side')"
equal "so is the freeing of a node that is in a map" 1 "$(count 'skl: a node that was inserted')"
matches "a short loop may not reschedule where it is atomic" 'BUG: sleeping function.*iter.c' "$log"
equal "the calls change nothing, and the loops end" 4 "$(count 'skl_promises: PASSED')"
equal "nothing else is reported" "3 0" "$(count 'WARNING:') $(count 'BUG: KASAN')"
finish
