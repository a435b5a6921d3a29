# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh

# manual HEADING N: the Nth code block under that heading of the install page.
manual() {
	awk -v heading="## $1" -v wanted="$2" '
		/^## / { here = $0 == heading }
		here && /^```/ { fences++; next }
		here && fences == 2 * wanted - 1 { print; found = 1 }
		END { if (!found) print "false" }' "$TOP/docs/install.md"
}

# copy_project DIR: the checkout as it is now, committed or not.
copy_project() {
	mkdir -p "$1"
	bash -c '. "$TOP/scripts/lib.sh" && project_files' | tar -C "$TOP" -cf - -T - | tar -C "$1" -xf -
}

# inside DIR COMMANDS: run them in the scratch root.  Its /proc ends with them.
inside() {
	unshare --mount --pid --fork --kill-child --mount-proc=root/proc chroot root \
		env -i PATH=/usr/sbin:/usr/bin HOME=/root DEBIAN_FRONTEND=noninteractive \
		sh -ec "cd $1; $2"
}

# Every file outside our working directory, but for logs and the package manager's own.
system_files() {
	(cd root && find . | grep -vE '^\./(srv|tmp|var/(log|cache|lib/apt))/' |
		grep -vE '^\./var/lib/(dkms/mok\.|dpkg/.*-old)' | sort)
}

# A new Debian in ./root, with a clone in its /srv/skl.
set_up() {
	[ "$(id -u)" = 0 ] || { skip "installing" "a scratch root needs root" && finish; }
	"$TOP/scripts/scratch-root.sh" root || bail "make a scratch root"
	release=$(ls root/lib/modules)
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

	tar -C "root$modules" -cf modules.tar .
	cat >boot.sh <<-END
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
		env KERNEL=stock-6.1 MODULES=. IN="modules.tar $TOP/scripts/demo.sh" \
		"$TOP/scripts/run.py" boot.sh
	rm -r "root$modules/extra"
}

nothing_is_left() {
	equal "removal leaves no file behind" "" "$(system_files | diff before -)"
	equal "depmod has forgotten skl" "" "$(grep skl "root$modules/modules.dep")"
}
