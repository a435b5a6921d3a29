# SPDX-License-Identifier: GPL-2.0-only
#
# For Kbuild, out of tree.  Distributions backport, so a version number does not
# say what a kernel has: its headers do.

# $(call skl_probe,NAME,HEADER) defines SKL_HAVE_NAME if the header has that name.
skl_probe = $(shell grep -qsw $(1) $(srctree)/$(2) && echo -DSKL_HAVE_$(1))

subdir-ccflags-y += -include $(src)/compat/compat.h -idirafter $(src)/compat
subdir-ccflags-y += $(call skl_probe,hrtimer_setup,include/linux/hrtimer.h)
subdir-ccflags-y += $(call skl_probe,system_dfl_wq,include/linux/workqueue.h)
subdir-ccflags-y += $(call skl_probe,cpuid_base_hypervisor,arch/x86/include/asm/cpuid/api.h)
subdir-ccflags-y += $(call skl_probe,shrinker_alloc,include/linux/shrinker.h)
subdir-ccflags-y += $(call skl_probe,SLAB_NO_MERGE,include/linux/slab.h)
subdir-ccflags-y += $(call skl_probe,__uninitialized,include/linux/compiler_attributes.h)
subdir-ccflags-y += $(call skl_probe,__flatten,include/linux/compiler_attributes.h)
