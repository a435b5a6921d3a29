(* SPDX-License-Identifier: GPL-2.0-only *)
(* The statements of Spec.v, each with its proof.  run.sh prints what each one assumes. *)
From Skl Require Import Freeing Linearizable Program Leaks LockFree.

Section Main.
Context `{execution}.

Theorem theorem_1_invariants : paper_invariants.
Proof. exact paper_invariants_hold. Qed.

Theorem theorem_1_keysets : keysets_partition.
Proof. exact keysets_do_partition. Qed.

Theorem theorem_1_ranges : ranges_are_disjoint.
Proof. exact ranges_stay_disjoint. Qed.

Theorem theorem_1_contents : contents_are_the_list.
Proof. exact contents_are_listed. Qed.

Theorem theorem_1_hindsight : hindsight.
Proof. exact hindsight_holds. Qed.

Theorem theorem_2_calls : linearizable.
Proof. exact calls_are_linearizable. Qed.

Theorem theorem_3_bounds : bounds_are_right.
Proof. exact bounds_hold. Qed.

Theorem theorem_3_values : values_were_held.
Proof. exact had_was_held. Qed.

Theorem theorem_3_pops : entries_are_taken_once.
Proof. exact taken_once. Qed.

Theorem theorem_3_loops : loops_are_right.
Proof. exact loops_hold. Qed.

Theorem theorem_4_freeing : memory_safe.
Proof. exact memory_is_safe. Qed.

Theorem theorem_5_index : index_contract.
Proof. exact index_contract_holds. Qed.

Theorem theorem_6_template : template_is_allowed.
Proof. exact template_is_never_refused. Qed.

Theorem theorem_7_leaks : nothing_leaks.
Proof. exact no_leaks. Qed.

Theorem theorem_8_loops : loops_need_changes.
Proof. exact loops_are_paid_for. Qed.

Theorem theorem_8_changes : changes_need_calls.
Proof. exact changes_are_bounded. Qed.

Theorem theorem_8_lock_free : lock_free.
Proof. exact template_is_lock_free. Qed.

End Main.
