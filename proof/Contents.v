(* SPDX-License-Identifier: GPL-2.0-only *)
(* The abstract map is the values of the unmarked nodes. *)
From Skl Require Export History.

Section Contents.
Context `{execution}.

(* Add, Delete and Access change the node and the map together.  The only other action
   that marks the base is a helper's, and that node has no value. *)
Record represents s := {
  alive_value n k :
    alive s n -> (low n <= k <= key n)%Z -> contents s k = entry_at n (value s n);
  present_alive k : contents s k <> None -> exists n, alive s n /\ (low n <= k <= key n)%Z
}.

Lemma alive_unique s n m : well_formed s -> alive s n -> alive s m -> key n = key m -> n = m.
Proof.
  intros WF [] []. pose proof (levels_sorted s WF 0).
  apply (one_per_key (base s)); eauto using unmarked_listed.
Qed.

Lemma alive_apart s n m : well_formed s -> alive s n -> alive s m -> n <> m ->
  (key n < low m \/ key m < low n)%Z.
Proof.
  intros WF N M Other. pose proof (alive_unique s n m WF N M). pose proof (levels_sorted s WF 0).
  destruct N, M, (Z.lt_total (key n) (key m)) as [|[|]]; [left | tauto | right];
    apply (all_apart (base s)); auto using base_apart, unmarked_listed.
Qed.

Lemma represents_step s a :
  well_formed s -> allowed s a = true -> represents s -> represents (perform s a).
Proof.
  intros WF Ok [Values Keys].
  pose proof (fun n m => alive_apart s n m WF) as Unique.
  pose proof (fun n m => alive_apart _ n m (well_formed_step s WF a Ok)) as UniqueAfter.
  unfold alive in *.
  destruct a; try solve [split; unfold alive; cbn; split_sets; auto]; guards; cbn in UniqueAfter.
  - (* Add *) pose proof (fresh_unmarked s WF n 0). split; unfold alive; cbn.
    + intros m k. specialize (UniqueAfter m n). specialize (Values m k). clear Unique Keys.
      split_fills; split_sets; auto; routine.
    + intros k. clear UniqueAfter Unique Values.
      split_fills; [exists n | intros [m ?]%Keys; exists m]; split_sets; routine.
  - (* Link *) destruct l; [|split; auto].
    assert (linked (base s) n = true) by eauto using touched_inserted. congruence.
  - (* Mark *) destruct l; [|split; auto]. clear UniqueAfter.
    destruct (saw_lasting s WF t (Value n None) 0) as [Linked Gone]; auto.
    split; unfold alive; cbn.
    + intros m k. split_sets; auto; routine.
    + intros k Present. destruct (Keys k Present) as (m & Alive & Covers). exists m.
      rewrite (Values m k Alive Covers) in Present. split_sets; auto; now rewrite Gone in Present.
  - (* Delete *) clear UniqueAfter. assert (linked (base s) n = true)
      by eauto using touched_inserted.
    split; unfold alive; cbn.
    + intros m k. specialize (Unique m n). split_fills; split_sets; auto; routine.
    + intros k. split_fills; [easy|]. intros [m ?]%Keys. exists m. split_sets; routine.
  - (* Access *) clear UniqueAfter. assert (linked (base s) n = true)
      by eauto using touched_inserted.
    split; unfold alive; cbn; destruct (marked (base s) n) eqn:Marked; auto.
    + intros m k. split_sets; auto; routine.
    + intros m k. specialize (Unique m n). split_fills; split_sets; auto; routine.
    + intros k. split_fills; eauto.
Qed.

Theorem always_represents i : represents (instant i).
Proof.
  apply always; auto using represents_step, always_well_formed, step_ok. now split.
Qed.

Section OneInstant.
Variable i : nat.
Notation s := (instant i).

Lemma listed_apart n m : listed (base s) n = true -> listed (base s) m = true ->
  (key n < key m -> key n < low m)%Z.
Proof. apply all_apart; apply always_well_formed. Qed.

Lemma alive_stored n v : alive s n -> value s n = Some v -> stored i (Entry (low n) (key n) v).
Proof.
  intros Alive Value. split; [apply low_le_key|]. intros k Covers.
  now rewrite (alive_value s (always_represents i) n k), Value.
Qed.

Lemma stored_alive e : stored i e ->
  exists n, 2 <= n /\ alive s n /\ low n = first_key e /\ key n = last_key e.
Proof.
  intros [? Has]. specialize (Has (last_key e) ltac:(unfold covers; lia)).
  destruct (present_alive s (always_represents i) (last_key e)) as (n & Alive & ?); [congruence|].
  rewrite (alive_value s (always_represents i) n) in Has by auto. exists n.
  pose proof (valued_inserted s (always_well_formed i) n) as Inner.
  destruct (value s n); [injection Has as <- | easy]. split; auto. now apply Inner.
Qed.

(* No key lies under a link of the list, and a marked node does not count for its own. *)
Lemma link_is_gap n k : listed (base s) n = true -> (k < low (next (base s) n))%Z ->
  (key n < k)%Z \/ (low n <= k)%Z /\ marked (base s) n = true -> contents s k = None.
Proof.
  intros Listed Below Above. destruct (contents s k) eqn:Has; auto. exfalso.
  destruct (present_alive s (always_represents i) k) as (m & Alive & ?); [congruence|].
  pose proof (alive_listed i m Alive) as ListedM. pose proof (always_sorted i 0) as Sorted.
  pose proof (next_listed _ Sorted n Listed) as Next. set (x := next (base s) n) in *.
  destruct (Z.lt_total (key n) (key m)) as [After|[Same|Before]].
  - apply (skips_none _ Sorted), Z.lt_eq_cases in After as [After|Same]; auto.
    + apply listed_apart in After; auto. pose proof (low_le_key x). fold x in After. lia.
    + apply (one_per_key _ Sorted) in Same as <-; auto. fold x in Below. unfold x in *. lia.
  - apply (one_per_key _ Sorted) in Same as ->; auto. destruct Alive, Above as [|[]]; routine.
  - pose proof (listed_apart m n ListedM Listed). lia.
Qed.

End OneInstant.

(* From the step that marks a node, the list has it as a gap. *)
Lemma absent_once_marked t n k : alive (instant t) n -> marked (base (instant (S t))) n = true ->
  (low n <= k <= key n)%Z -> contents (instant (S t)) k = None.
Proof.
  intros Alive Marked Covers. pose proof (step_ok t) as Ok. pose proof (always_well_formed t) as WF.
  rewrite instant_S in *. apply newly_marked in Marked as [|[[u E]|(_ & c & E)]];
    [destruct Alive; congruence | rewrite E in *; cbn [perform contents contents_after] ..].
  - rewrite (alive_value _ (always_represents t) n k Alive Covers). guards.
    now destruct (saw_lasting _ WF u (Value n None) 0) as [_ ->].
  - now apply fill_inside.
Qed.

End Contents.
