/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Today's names, for kernels that lack them.  compat.mk puts this before each
 * file of an out-of-tree build, and so before its pr_fmt(): include nothing here.
 */
#ifndef _SKL_COMPAT_H
#define _SKL_COMPAT_H

#ifndef SKL_HAVE_hrtimer_setup
#define hrtimer_setup(timer, fn, clock, mode)		\
	do {						\
		struct hrtimer *__timer = (timer);	\
							\
		hrtimer_init(__timer, clock, mode);	\
		__timer->function = (fn);		\
	} while (0)
#endif

#ifndef SKL_HAVE_system_dfl_wq
#define system_dfl_wq system_unbound_wq
#endif

#ifndef SKL_HAVE_cpuid_base_hypervisor
#define cpuid_base_hypervisor hypervisor_cpuid_base
#endif

#ifndef SKL_HAVE_shrinker_alloc
#define shrinker_alloc(...)	kzalloc(sizeof(struct shrinker), GFP_KERNEL)
#define shrinker_register(s)	WARN_ON(register_shrinker(s, KBUILD_MODNAME))
#define shrinker_free(s)			\
	do {					\
		struct shrinker *__s = (s);	\
						\
		unregister_shrinker(__s);	\
		kfree(__s);			\
	} while (0)
#endif

#ifndef SKL_HAVE_SLAB_NO_MERGE
#define SLAB_NO_MERGE 0
#endif

#ifndef SKL_HAVE___uninitialized
#define __uninitialized
#endif

#ifndef SKL_HAVE___flatten
#define __flatten __attribute__((__flatten__))
#endif

#endif /* _SKL_COMPAT_H */
