# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh

# shellcheck source=tests/hosts/lib.sh
. "$TOP/tests/hosts/lib.sh"

# manual HEADING N: the Nth code block under that heading of the install page.
manual() {
	awk -v heading="## $1" -v wanted="$2" '
		/^## / { here = $0 == heading }
		here && /^```/ { fences++; next }
		here && fences == 2 * wanted - 1 { print; found = 1 }
		END { if (!found) print "false" }' "$TOP/docs/install.md"
}

# Every file outside our working directory, but for logs and the package manager's own.
system_files() {
	(cd root && find . | grep -vE '^\./(srv|tmp|var/(log|cache|lib/apt))/' |
		grep -vE '^\./var/lib/(dkms/mok\.|dpkg/.*-old)' | sort)
}

# set_up SUITE: a new Debian in ./root, with a clone in its /srv/skl.
set_up() {
	root_with_kernel "$1"
	system_files >before
	copy_project root/srv/origin
	inside /srv/origin "git init -q; git add .
		git -c user.name=test -c user.email=test@localhost commit -qm test
		git clone -q file:///srv/origin /srv/skl" || bail "clone by URL"
}

# Build a consumer outside the checkout, boot with what is installed, and take it out again.
use_from_outside() {
	modules=/lib/modules/$release
	version=$(sed -n 's/^#define SKL_VERSION.*"\(.*\)"/\1/p' "$TOP/include/linux/skl.h")
	equal "modinfo shows the version" "$version" "$(inside / "modinfo -k $release -F version skl")"

	mkdir root/srv/consumer
	cp "$TOP/samples/hello/skl_hello.c" root/srv/consumer
	cp "$TOP/tests/install/installed.mk" root/srv/consumer/Kbuild
	check "a consumer builds and installs" inside /srv/consumer "$(manual "A module that uses skl" 2)"

	tar -C "root$modules" -cf root/tmp/modules.tar .
	cat >root/tmp/boot.sh <<-END
		set -ex
		rmmod skl
		rm -r $modules/*
		tar -C $modules -xf /in/modules.tar
		modprobe skl_hello
		test -e /sys/module/skl/holders/skl_hello
		rmmod skl_hello
		sh /in/demo.sh
	END
	check "modprobe of the consumer pulls in skl, and the demo runs" \
		inside /srv/origin "make run KERNEL=local MODULES=. SCRIPT=/tmp/boot.sh \
			IN='/tmp/modules.tar scripts/demo.sh'"
	# Kernels differ in where they put it.
	rm -rf "root$modules/extra" "root$modules"/updates/skl_hello.ko*
	inside / "depmod $release"
}

nothing_is_left() {
	equal "removal leaves no file behind" "" "$(system_files | diff before -)"
	equal "depmod has forgotten skl" "" "$(grep skl "root$modules/modules.dep")"
}
