#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# DKMS runs this after a build.  Modules that use skl link against its symbol
# file, which DKMS 3.0 would throw away.

exec cp Module.symvers "$1"
