(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 1: the paper's invariants, in its own terms of reachability and keysets. *)
From Skl Require Export Contents.

Section Keysets.
Context `{execution}.

Lemma listed_reachable h n : sorted h -> listed h n = true <-> reachable h n.
Proof.
  intros Sorted. split.
  - intros Listed. apply (walk_to h n); auto using reachable.
  - induction 1; eauto using sentinel_listed, next_listed.
Qed.

Section OneInstant.
Variable i : nat.
Notation s := (instant i).
Let Sorted := always_sorted i 0.

(* A search for k gets to the listed nodes that no unmarked node with k or more precedes. *)
Definition unblocked k n := forall m, alive s m -> (key m < key n -> key m < k)%Z.

Lemma inset_unblocked k n : inset s k n <-> listed (base s) n = true /\ unblocked k n.
Proof.
  split.
  - induction 1 as [|n _ [Listed Open] Passes].
    + split; eauto using sentinel_listed. intros m [Linked _].
      pose proof (key_bounds _ m Sorted Linked). lia.
    + split; eauto using next_listed. intros m Alive Before.
      pose proof (alive_listed i m Alive) as ListedM.
      pose proof (skips_none _ Sorted n m Listed ListedM).
      destruct (Z.eq_dec (key n) (key m)) as [Same|]; [|apply Open; auto; lia].
      apply (one_per_key _ Sorted) in Same as ->; auto. destruct Alive, Passes; congruence.
  - intros [Listed Open]. apply (walk_to (base s) n); auto using from_head.
    intros m ListedM Before Reached. apply along_edge; auto.
    destruct (marked (base s) m) eqn:Mark; auto. right. apply Open; auto.
    split; eauto using listed_linked.
Qed.

Lemma alive_inset n k : alive s n -> (key n <= k)%Z -> inset s k n.
Proof. intros Alive ?. apply inset_unblocked. split; [now apply alive_listed | intros m; lia]. Qed.

Lemma keyset_alive k n : keyset s k n -> alive s n.
Proof. intros ([Listed _]%inset_unblocked & ? & _). split; eauto using listed_linked. Qed.

Lemma keyset_unique k n m : keyset s k n -> keyset s k m -> n = m.
Proof.
  intros N M. pose proof (keyset_alive k n N) as AliveN. pose proof (keyset_alive k m M) as AliveM.
  destruct N as ([_ OpenN]%inset_unblocked & _ & ?), M as ([_ OpenM]%inset_unblocked & _ & ?).
  specialize (OpenN m AliveM). specialize (OpenM n AliveN).
  apply (alive_unique s); auto using always_well_formed. lia.
Qed.

(* A search stops at the tail, if not before. *)
Lemma keyset_exists k : (k <= key tail)%Z -> exists n, keyset s k n.
Proof.
  intros InRange.
  assert ((exists n, keyset s k n) \/ inset s k tail) as [|Reached]; auto.
  - apply (walk_to (base s) tail (fun m => (exists n, keyset s k n) \/ inset s k m));
      eauto using sentinel_listed, from_head.
    intros m _ _ [|Reached]; auto.
    destruct (marked (base s) m) eqn:Mark, (Z_lt_le_dec (key m) k); auto using along_edge.
    left. now exists m.
  - exists tail. repeat split; auto. apply (sentinel_stays _ Sorted). lia.
Qed.

End OneInstant.

Theorem paper_invariants_hold : paper_invariants.
Proof.
  intros i n l s. split; [|split; [|split]].
  - intros Marked k (_ & Unmarked & _). congruence.
  - intros Marked j Later. now apply (lasts (Frozen n l _) i j).
  - intros Alive k. now apply alive_inset.
  - intros Low. apply unmarked_below; [apply always_well_formed | auto | lia].
Qed.

Theorem keysets_do_partition : keysets_partition.
Proof.
  intros i k [n Owner]%(keyset_exists i). exists n. split; eauto using keyset_unique.
Qed.

Theorem contents_are_listed : contents_are_the_list.
Proof.
  intros i k e s. destruct (always_represents i) as [Values Keys]. fold s in Values, Keys. split.
  - intros Has. destruct (Keys k) as (n & Alive & Covers); [congruence|].
    exists n. rewrite <- (Values n k) by auto. repeat split; try apply Alive; try easy.
    apply inset_unblocked. split; [now apply alive_listed|]. intros m AliveM Before.
    apply (listed_apart i) in Before; auto using alive_listed. lia.
  - intros (n & Owner & ? & <-). apply Values; [apply (keyset_alive i k), Owner|].
    now split; [|apply Owner].
Qed.

Theorem ranges_stay_disjoint : ranges_are_disjoint.
Proof. intros i n m. apply alive_apart, always_well_formed. Qed.

Theorem hindsight_holds : hindsight.
Proof.
  intros i j l n at_ Le Reachable. apply listed_reachable in Reachable; [|apply always_sorted].
  destruct (hindsight_listed i j l n Le Reachable) as (t & ? & Listed & ?).
  apply listed_reachable in Listed; [eauto | apply always_sorted].
Qed.

End Keysets.
